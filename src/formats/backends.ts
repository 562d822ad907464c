/** Lists the build backends that a project can be started with. */
import { setValue } from "../project/toml-edit.js";
import { readValue, replaceValue } from "./toml-merge.js";

/** Each lower bound is the first release that takes a licence expression. */
const BACKENDS = {
  "pdm-backend": { requires: "pdm-backend", module: "pdm.backend" },
  setuptools: { requires: "setuptools>=77", module: "setuptools.build_meta" },
  "flit-core": { requires: "flit_core>=3.12,<4", module: "flit_core.buildapi" },
  hatchling: { requires: "hatchling", module: "hatchling.build" },
} as const;

export type BackendName = keyof typeof BACKENDS;

export const BACKEND_NAMES = Object.keys(BACKENDS) as readonly BackendName[];

export function backendOf(module: string | undefined): BackendName | undefined {
  return BACKEND_NAMES.find((name) => BACKENDS[name].module === module);
}

/** The text of a `pyproject.toml` that builds with `name`. One that already does keeps its `requires`. */
export function withBackend(text: string, name: BackendName): string {
  const { requires, module } = BACKENDS[name];
  if (readValue(text, ["build-system", "build-backend"]) === module) return text;
  const path = ["build-system", "requires"];
  // An array that takes the place of a value is written on one line.
  const listed = setValue(setValue(text, path, ""), path, [requires]);
  const named = replaceValue(listed, ["build-system", "build-backend"], module);
  return replaceValue(named, ["build-system", "backend-path"], undefined);
}
