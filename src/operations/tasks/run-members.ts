/** Runs some work in several members of a workspace, each after the members that it depends on. */
import type { Context } from "../../engine/context.js";
import type { Member } from "../../project/workspace.js";
import { acyclicGraph, memberName, reachableFrom } from "./member-graph.js";

export interface MemberResult {
  readonly member: Member;
  /** Undefined if the work never started. */
  readonly exitCode?: number | undefined;
  /** The dependency whose failure kept the work from starting. */
  readonly blockedBy?: Member | undefined;
  readonly milliseconds: number;
}

export interface MemberPlan {
  /** Every member, since two of `chosen` may depend on each other through one that is not chosen. */
  readonly all: readonly Member[];
  readonly chosen: readonly Member[];
  readonly jobs: number;
}

/** `work` returns an exit code. The results are in the order of the dependencies. An abort starts nothing more. */
export async function runInMembers(
  { reporter, signal }: Pick<Context, "reporter" | "signal">,
  { all, chosen, jobs }: MemberPlan,
  work: (member: Member) => Promise<number>,
): Promise<MemberResult[]> {
  const graph = acyclicGraph(all, (from, to) => {
    const message = `${memberName(from)} and ${memberName(to)} depend on each other, so ${memberName(from)} goes first`;
    if (chosen.includes(from) && chosen.includes(to)) reporter({ kind: "warning", message });
  });
  const waiting = new Map(
    chosen.map((member) => {
      const reached = reachableFrom(graph, member);
      return [member, chosen.filter((other) => other !== member && reached.has(other))];
    }),
  );
  const started: Member[] = [];
  const results = new Map<Member, MemberResult>();
  const running = new Set<Promise<void>>();

  const run = async (member: Member, needs: readonly Member[]): Promise<MemberResult> => {
    const blockedBy = needs.find((other) => results.get(other)?.exitCode);
    if (blockedBy || signal?.aborted) return { member, blockedBy, milliseconds: 0 };
    const start = performance.now();
    return { member, exitCode: await work(member), milliseconds: performance.now() - start };
  };
  while (waiting.size + running.size > 0) {
    for (const [member, needs] of waiting) {
      if (running.size >= jobs || !needs.every((other) => results.has(other))) continue;
      waiting.delete(member);
      started.push(member);
      const job = run(member, needs).then((result) => {
        results.set(member, result);
        running.delete(job);
      });
      running.add(job);
    }
    await Promise.race(running);
  }
  return started.flatMap((member) => results.get(member) ?? []);
}
