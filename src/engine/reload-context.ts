/** Reads the project and the settings again, after a hook or tpdm itself may have changed them. */
import { join } from "node:path";
import { isOwnConfig, loadConfig, withProjectConfig } from "../project/config.js";
import { loadProject } from "../project/project.js";
import { CACHE_LAYOUT, type Context, withProject } from "./context.js";

export function reloadContext(context: Context): Promise<Context> {
  const { cwd, env, noCache, project } = context;
  const userFile = context.config.files.find((file) => file.scope === "user" && !isOwnConfig(file));
  const config = withProjectConfig(loadConfig(env, userFile?.path), project.root, env);
  const cacheFolder = noCache ? context.cacheFolder : join(config.folder("cache_dir"), CACHE_LAYOUT);
  return withProject({ ...context, config, cacheFolder }, loadProject(project.root, cwd));
}
