/** Resolves a workspace with the groups of its members, and tells the user if those groups cause a failure. */
import type { Lock } from "../../lockfile/lock.js";
import { hasMemberRecord, withMemberRecord } from "../../lockfile/member-record.js";
import { isMemberGroup } from "../../project/member-groups.js";
import { ResolutionError } from "../../resolver/resolution-error.js";
import { errorCode } from "../../support/errors.js";
import type { Context } from "../context.js";
import { type LockRequest, projectRequest } from "../lock-request.js";
import { lockName } from "../read-lockfile.js";

/**
 * A workspace whose lockfile comes from PDM may have members whose groups were never meant to share one. It still
 * locks, as it would with PDM, and a warning says what is missing.
 */
export async function resolveWithMembers(
  context: Context,
  request: LockRequest,
  previous: Lock | undefined,
  resolve: (request: LockRequest) => Promise<Lock>,
): Promise<Lock> {
  try {
    const lock = await resolve(request);
    return { ...lock, tool: withMemberRecord(lock.tool, context.workspace, request.groups) };
  } catch (error) {
    const named = request.groups.filter(isMemberGroup);
    if (!(error instanceof ResolutionError) || named.length === 0) throw error;
    const own = request.groups.filter((name) => !named.includes(name));
    const lock = await resolve(projectRequest(context, own)).catch((second: unknown) => {
      throw errorCode(second) === "no-solution" ? error : second;
    });
    const culprit = named.findLast((name) => error.detail?.includes(name)) ?? "MEMBER:GROUP";
    const remedy = `\`tpdm lock --update-reuse --without ${culprit}\` leaves one group out`;
    if (!previous || hasMemberRecord(previous)) {
      throw error.withFirstHint(`locking succeeds without the groups of the workspace's members; ${remedy}`);
    }
    const headline = `${lockName(context)} leaves out the groups of the workspace's members, because ${error.message}`;
    const message = [headline, error.detail, remedy].filter(Boolean).join("\n");
    context.reporter({ kind: "warning", message });
    return lock;
  }
}
