/** Reads the settings that steer fetching and installing, from the project or from the request in its place. */

import { readBuildSettings } from "../project/build-settings.js";
import type { ResolutionRules } from "../project/resolution.js";
import { readResolutionRules } from "../project/resolution.js";
import type { Source } from "../project/sources.js";
import { projectSources } from "../project/sources.js";
import type { Context } from "./context.js";

export function sourcesOf({ request, workspace, config }: Context): readonly Source[] {
  return request?.sources ?? projectSources(workspace.root, config);
}

/** A sync with nothing to do needs these, and none of the other rules. */
export function buildSettingsOf({ request, workspace }: Context): ResolutionRules["builds"] {
  return request?.rules.builds ?? readBuildSettings(workspace.root.document);
}

export function rulesOf({ request, workspace, env }: Context): ResolutionRules {
  return request?.rules ?? readResolutionRules(workspace.root, env);
}
