/** Gathers the resolver's rules from the project, the configuration and the command line. */

import { resolve } from "node:path";
import type { LockedPackage, Strategy } from "../../lockfile/lock.js";
import type { ResolutionRules } from "../../project/resolution.js";
import { parseCutoff } from "../../project/resolution.js";
import type { Policy } from "../../resolver/request.js";
import { normalizeName, type PackageName } from "../../standards/name.js";
import { hasName, type Requirement } from "../../standards/requirement.js";
import { isPrerelease, tryParseVersion } from "../../standards/version.js";
import { TpdmError } from "../../support/errors.js";
import { decodeText } from "../../support/text.js";
import type { Context } from "../context.js";
import { rulesOf } from "../package-settings.js";
import type { Services } from "../service-types.js";
import type { PolicyOptions } from "./lock-options.js";

export async function lockPolicy(
  context: Context,
  services: Services,
  options: PolicyOptions,
  lock: { readonly strategies: readonly Strategy[]; readonly previous: readonly LockedPackage[] },
  rules: ResolutionRules = rulesOf(context),
): Promise<Policy> {
  const read = async (files: readonly string[] = []): Promise<Requirement[]> =>
    (await Promise.all(files.map((file) => readNamed(context, services, file)))).flat();
  // A later layer replaces all that an earlier one says about a package.
  const layers = [
    rules.overrides,
    ...(await Promise.all((options.overrideFiles ?? []).map((file) => read([file])))),
    options.overrides ?? [],
  ];
  const overrides = layers.reduce((below, layer) => [
    ...below.filter(({ name }) => !layer.some((each) => each.name === name)),
    ...layer,
  ]);

  const lockedEarly = new Set(
    lock.previous.filter(({ version }) => isEarly(version)).map(({ name }) => name),
  );
  return {
    overrides,
    constraints: [
      ...rules.constraints,
      ...(await read(options.constraintFiles)),
      ...(options.constraints ?? []),
    ],
    excludes: new Set([...rules.excludes, ...(options.excludes ?? [])]),
    parentRules: rules.parentRules,
    declaredMetadata: rules.declaredMetadata,
    sourcePins: new Map(
      rules.sourcePins.map(({ name }) => [name, rules.sourcePins.filter((pin) => pin.name === name)]),
    ),
    allowsPrereleases: (name) =>
      (options.tracked?.includes(name) ? options.prerelease : undefined) ??
      rules.allowPrereleases ??
      (lockedEarly.has(name) || undefined),
    noBinary: rules.noBinary,
    onlyBinary: rules.onlyBinary,
    preferBinary: rules.preferBinary,
    newestUpload: uploadLimits(context, rules, options),
    lowest: lock.strategies.includes("minimal_versions")
      ? "all"
      : lock.strategies.includes("direct_minimal_versions")
        ? "direct"
        : "none",
    newestPerPython: rules.newestPerPython,
    choose: options.choose,
  };
}

function isEarly(text: string): boolean {
  const version = tryParseVersion(text);
  return version !== undefined && isPrerelease(version);
}

function uploadLimits(
  { config }: Context,
  rules: ResolutionRules,
  options: PolicyOptions,
): (name: PackageName) => number | undefined {
  const configured = config.get("strategy.exclude-newer");
  const general = options.excludeNewer
    ? parseCutoff(options.excludeNewer)
    : (rules.excludeNewer ?? (configured ? parseCutoff(configured) : undefined));
  const own = new Map(rules.excludeNewerOverrides);
  for (const pair of options.excludeNewerOverrides ?? []) {
    const [name, limit] = pair.split("=");
    if (!name || !limit)
      throw new TpdmError("usage", `"${pair}" is not of the form PACKAGE=DATE or PACKAGE=false`, {
        exitCode: 2,
      });
    own.set(normalizeName(name), limit === "false" ? undefined : parseCutoff(limit));
  }
  return (name) => (own.has(name) ? own.get(name) : general);
}

async function readNamed({ cwd, env }: Context, { http }: Services, file: string): Promise<Requirement[]> {
  const { readRequirementsFile } = await import("../../formats/requirements-file.js");
  const fetchText = async (url: string): Promise<string> => decodeText(await http.fetchBody(url), url).text;
  const { requirements, constraints } = await readRequirementsFile(
    /^\w{2,}:\/\//.test(file) ? file : resolve(cwd, file),
    { env, cwd, fetchText },
  );
  return [...requirements, ...constraints].map((line) => {
    if (hasName(line)) return line;
    throw new TpdmError(
      "invalid-requirement",
      `${line.place}: an override or constraint must name its package`,
      { hint: "write it as NAME @ URL" },
    );
  });
}
