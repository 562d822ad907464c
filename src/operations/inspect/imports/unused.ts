/** Judges one declared dependency against the ways in which the project uses packages. */
import { evaluateMarker } from "../../../standards/marker/expression.js";
import { normalizeName, type PackageName } from "../../../standards/name.js";
import { listOf } from "../../../support/words.js";
import { type Declaration, isDevelopmentGroup } from "./declarations.js";
import type { Provider, Providers } from "./providers.js";
import type { Scopes, Verdict } from "./undeclared.js";

export interface Usage {
  /** The packages that shipped code imports or names in a string. */
  readonly shipped: Set<PackageName>;
  /** The same for all code. */
  readonly anywhere: Set<PackageName>;
  /** Every top-level module that is imported, and every string that may name a module or a plugin group. */
  readonly names: Set<string>;
  /** Words that may be commands. */
  readonly commands: Set<string>;
}

interface Evidence {
  readonly self: PackageName | undefined;
  readonly usage: Usage;
  readonly scopes: Scopes;
  readonly providers: Providers;
}

export function judgeDeclaration(
  { requirement, group }: Declaration,
  evidence: Evidence,
): Verdict | undefined {
  const { usage, providers } = evidence;
  const { name, marker } = requirement;
  const isDevelopment = isDevelopmentGroup(group);
  if (usage.shipped.has(name) || (group.kind !== "default" && usage.anywhere.has(name))) return undefined;

  const provider = providers.byName.get(name);
  if (!provider) {
    if (isDevelopment || (marker && !evaluateMarker(marker, providers.markers))) return undefined;
    const message = `${name} is not installed, so tpdm cannot tell whether anything imports it`;
    const hint = `run \`tpdm install${group.kind === "default" ? "" : ` -G ${group.name}`}\``;
    return { rule: "unchecked", severity: "warning", package: name, message, hint };
  }
  // A package without modules stands for the packages that it requires.
  const behind = provider.topModules.size > 0 ? [] : provider.requires.filter((line) => !line.marker);
  const candidates = [provider, ...behind.flatMap((line) => providers.byName.get(line.name) ?? [])];
  if (candidates.some((each) => isUsedWithoutImport(each, isDevelopment, evidence))) return undefined;

  const flags = { default: "", extra: `-G ${group.name} `, dev: `-dG ${group.name} ` }[group.kind];
  const { projectFlag } = evidence.scopes;
  const hint = `run \`tpdm remove ${projectFlag}${flags}${name}\`, or list it under \`ignore\` in [tool.tpdm.imports]`;
  const unused = { rule: "unused", severity: "warning", package: name, hint } as const;
  if (usage.anywhere.has(name)) {
    const message = `only tests and other development code import ${name}`;
    const move = `run \`tpdm remove ${projectFlag}${name}\` and \`tpdm add ${projectFlag}-d ${name}\``;
    return { ...unused, message, hint: move };
  }
  // A command may be typed by hand, and a plugin loaded by a program outside the project, so neither is an error.
  if (provider.commands.length > 0) {
    const commands = listOf(provider.commands.slice(0, 3), "or");
    return { ...unused, message: `nothing imports ${name}, and no task or script runs ${commands}` };
  }
  if (provider.pluginGroups.length > 0) {
    const groups = listOf(provider.pluginGroups.slice(0, 3), "or");
    return { ...unused, message: `nothing imports ${name}, and no dependency loads plugins from ${groups}` };
  }
  return { ...unused, severity: isDevelopment ? "warning" : "error", message: `nothing imports ${name}` };
}

function isUsedWithoutImport(provider: Provider, isDevelopment: boolean, evidence: Evidence): boolean {
  const { self, usage, scopes, providers } = evidence;
  if (provider.runsAtStartup || provider.stubsFor.some((module) => usage.names.has(module))) return true;
  if (provider.commands.some((command) => isDevelopment || usage.commands.has(command))) return true;
  if ([...provider.topModules].some((module) => usage.commands.has(`-m ${module}`))) return true;

  const { reachable } = isDevelopment ? scopes.development : scopes.shipped;
  const others = [...reachable.keys()].flatMap(
    (name) => (name !== provider.name && providers.byName.get(name)) || [],
  );
  if (others.some(({ canUse }) => canUse.includes(provider.name))) return true;
  // A group is named after the program that loads it: `pytest11`, `flake8.extension`, `mkdocs.plugins`.
  const hosts = [self ?? [], ...others.map(({ name, topModules }) => [name, ...topModules])]
    .flat()
    .map(normalizeName);
  return provider.pluginGroups.some((group) => {
    const spellings = [group, group.replace(/\d+$/, "")].map((text) => `${normalizeName(text)}-`);
    return (
      usage.names.has(group) || hosts.some((host) => spellings.some((text) => text.startsWith(`${host}-`)))
    );
  });
}
