/** Applies the project's overrides and constraints to the requirements of a build. */
import type { Policy } from "../../resolver/request.js";
import { ResolutionError } from "../../resolver/resolution-error.js";
import type { Context } from "../context.js";
import { rulesOf } from "../package-settings.js";

/**
 * Calls `resolve` with the rules for builds. A build constraint takes the place of an override on the same package.
 * The ordinary constraints are meant for the project, so they give way, with a warning, to a build that cannot meet them.
 */
export async function withBuildPolicy<T>(
  context: Context,
  subject: string,
  resolve: (policy: Pick<Policy, "overrides" | "constraints">) => Promise<T>,
): Promise<T> {
  const { overrides: all, constraints, buildConstraints } = rulesOf(context);
  const overrides = all.filter(({ name }) => !buildConstraints.some((each) => each.name === name));
  try {
    return await resolve({ overrides, constraints: [...constraints, ...buildConstraints] });
  } catch (error) {
    if (!(error instanceof ResolutionError) || constraints.length === 0) throw error;
    const result = await resolve({ overrides, constraints: buildConstraints });
    const message = `the build requirements of ${subject} conflict with the project's constraints, so only build-constraints apply to them`;
    context.reporter({ kind: "warning", message });
    return result;
  }
}
