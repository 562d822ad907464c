/** Runs `tpdm run --package` and `--all-packages`, and shows each member's output and a summary. */

import { setMaxListeners } from "node:events";
import { constants } from "node:os";
import type { Context } from "../../engine/context.js";
import { type RunOptions, runEnvironment, runTask } from "../../engine/run/run.js";
import { memberName } from "../../operations/tasks/member-graph.js";
import { type MemberResult, runInMembers } from "../../operations/tasks/run-members.js";
import { type MemberSelection, selectMembers } from "../../operations/tasks/select-members.js";
import { membersAndRoot, namedMembers } from "../../project/member-groups.js";
import type { Member } from "../../project/workspace.js";
import { readCallerState } from "../../scripts/caller.js";
import { explainSystemError, TpdmError } from "../../support/errors.js";
import { count } from "../../support/words.js";
import type { Cli } from "../args/command.js";
import { showFailure } from "../output/failure.js";
import { printTable } from "../output/table.js";
import { isTerminal, type Terminal } from "../output/terminal.js";
import { labelledOutput } from "./labelled-output.js";

export interface WorkspaceRun extends MemberSelection {
  readonly jobs: number;
}

/** Returns the exit code of the first member that failed. */
export async function runInWorkspace(
  cli: Cli,
  context: Context,
  [task, ...args]: readonly [string, ...string[]],
  selection: WorkspaceRun,
  options: RunOptions,
): Promise<number> {
  const { terminal } = cli;
  const all = membersAndRoot(context.workspace);
  const chosen = await selectMembers(context, all, task, selection);
  if (chosen[0] === undefined) {
    terminal.status(`No member with "${task}" has changed since ${selection.changedSince}`);
    return 0;
  }
  // One named member is an ordinary run, which keeps the terminal and prints nothing of its own.
  if (selection.packages.length === 1) return runTask(await openMember(cli, chosen[0]), task, args, options);

  const environment = await runEnvironment(context, options);
  const jobs = Math.min(selection.jobs, chosen.length);
  const width = Math.max(...chosen.map((member) => memberName(member).length));
  const stop = stopOnSignals(context);
  const results = await runInMembers(
    { ...context, signal: stop.signal },
    { all, chosen, jobs },
    async (member) => {
      const name = memberName(member);
      const output = jobs > 1 || !isTerminal(1) ? labelledOutput(terminal, name.padEnd(width)) : undefined;
      if (!output) terminal.print(terminal.style.bold(`==> ${name}`));
      try {
        const own = { ...(await openMember(cli, member)), signal: stop.signal };
        return await runTask(own, task, args, {
          ...options,
          environment,
          onOutput: output?.write,
          isOneOfMany: true,
        });
      } catch (thrown) {
        if (stop.signal.aborted) return stop.exitCode;
        const error = explainSystemError(thrown);
        terminal.write(2, `${terminal.statusStyle.cyan(`${name.padEnd(width)} |`)} `);
        return await showFailure(terminal, error);
      } finally {
        output?.flush();
      }
    },
  );
  showSummary(terminal, results);
  return stop.exitCode || (results.find(({ exitCode }) => exitCode)?.exitCode ?? 0);
}

/** Opens the one member that `run --list --package NAME` is about. */
export function openNamedMember(cli: Cli, context: Context, name: string): Promise<Context> {
  return openMember(cli, namedMembers(membersAndRoot(context.workspace), [name])[0] as Member);
}

async function openMember(cli: Cli, { project: { root } }: Member): Promise<Context> {
  const context = await cli.open({ project: root });
  // A task that calls tpdm again must find this member, and not the project that the variable named.
  return { ...context, cwd: root, env: { ...context.env, PDM_PROJECT: undefined } };
}

/** Each running program is sent the signal by its own relay. This only keeps further steps from starting. */
function stopOnSignals({ env }: Context): { readonly signal: AbortSignal; exitCode: number } {
  const controller = new AbortController();
  const stop = { signal: controller.signal, exitCode: 0 };
  const { ignoredSignals } = readCallerState(env);
  setMaxListeners(0, process, controller.signal);
  for (const name of ["SIGINT", "SIGTERM", "SIGHUP"] as const) {
    if (ignoredSignals.includes(name)) continue;
    process.on(name, () => {
      stop.exitCode ||= 128 + constants.signals[name];
      controller.abort(new TpdmError("interrupted", "interrupted", { exitCode: 130 }));
    });
  }
  return stop;
}

function showSummary(terminal: Terminal, results: readonly MemberResult[]): void {
  if (terminal.verbosity < 0) return;
  const { green, red, dim } = terminal.style;
  const verdict = ({ exitCode, blockedBy }: MemberResult): string => {
    if (exitCode === undefined)
      return dim(blockedBy ? `skipped (needs ${memberName(blockedBy)})` : "skipped");
    return exitCode === 0 ? green("passed") : red(`failed (${exitCode})`);
  };
  const rows = results.map((result) => [
    memberName(result.member),
    verdict(result),
    result.exitCode === undefined ? "" : `${(result.milliseconds / 1000).toFixed(2)}s`,
  ]);
  terminal.print("");
  printTable(terminal, ["Member", "Result", "Time"], rows);
  terminal.status(
    `${results.filter(({ exitCode }) => exitCode === 0).length} of ${count(results.length, "member")} passed`,
  );
}
