/** Works out what a build sees of this machine, so that a wheel built in other surroundings is not reused. */
import { readInstalled } from "../../installer/installed.js";
import type { BuildSurroundings } from "../../sources/wheel-provider.js";
import type { BuildRules } from "../build-rules.js";
import type { Context } from "../context.js";
import { findEnvironment } from "../environments/environment.js";

/** The variables that compilers and the common backends read. */
const BUILD_VARIABLE =
  /^(CC|CXX|FC|(C|CXX|CPP|LD|F|ARCH|RUST)FLAGS|MACOSX_DEPLOYMENT_TARGET|(FORCE_)?CMAKE(_ARGS)?|CUDA_HOME|TORCH_CUDA_ARCH_LIST|SKBUILD_\w+|SETUPTOOLS_SCM_PRETEND_\w+|PDM_BUILD_SCM_VERSION|\w+_DYNAMIC_VERSIONING_BYPASS)$/;

export async function buildSurroundings(
  context: Context,
  builds: BuildRules,
  name: string | undefined,
): Promise<BuildSurroundings> {
  const environment = builds.isIsolated(name) ? undefined : await findEnvironment(context);
  const others = environment ? readInstalled(environment.scheme).filter((each) => each.name !== name) : [];
  return {
    variables: Object.fromEntries(
      Object.entries(context.env).flatMap(([key, value]) =>
        value && BUILD_VARIABLE.test(key) ? [[key, value]] : [],
      ),
    ),
    toolRules: builds.toolRules(name),
    installed: Object.fromEntries(others.map((each) => [each.name, each.version])),
  };
}
