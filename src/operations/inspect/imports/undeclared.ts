/** Judges one import against what the project declares. */
import type { Import } from "../../../python/imports.js";
import type { PackageName } from "../../../standards/name.js";
import { requirementOn } from "../../../standards/requirement.js";
import { listOf } from "../../../support/words.js";
import type { Declaration } from "./declarations.js";
import { type Providers, packagesBehind } from "./providers.js";

export interface Verdict {
  readonly rule: "missing" | "transitive" | "dev-only" | "unused" | "unchecked";
  readonly severity: "error" | "warning";
  readonly package?: PackageName | undefined;
  readonly message: string;
  readonly hint: string;
}

/** What one kind of code, shipped or for development, may rely on. */
export interface Scope {
  /** Each package that it may import, with the declared package that stands for it. */
  readonly declared: ReadonlyMap<PackageName, PackageName>;
  /** Each package that is installed with those, with the declared package that leads to it. */
  readonly reachable: ReadonlyMap<PackageName, PackageName>;
}

export interface Scopes {
  readonly shipped: Scope;
  readonly development: Scope;
  readonly declarations: readonly Declaration[];
  /** What a hint puts after `tpdm add` or `tpdm remove` to reach this project, such as `-p packages/api `. */
  readonly projectFlag: string;
}

/** `members` are the packages of the workspace, which its root requires without saying so. */
export function createScopes(
  declarations: readonly Declaration[],
  members: readonly PackageName[],
  providers: Providers,
  projectFlag: string,
): Scopes {
  const scopeOf = (chosen: readonly Declaration[]): Scope => {
    const roots = [...chosen.map(({ requirement }) => requirement), ...members.map(requirementOn)];
    // A package without modules, such as `bs4`, exists only to install the packages that it requires.
    const standIns = roots.flatMap(({ name }) => {
      const provider = providers.byName.get(name);
      return provider?.topModules.size === 0
        ? provider.requires.map((next) => [next.name, name] as const)
        : [];
    });
    return {
      declared: new Map([...standIns, ...roots.map(({ name }) => [name, name] as const)]),
      reachable: packagesBehind(providers, roots),
    };
  };
  return {
    shipped: scopeOf(declarations.filter(({ group }) => group.kind !== "dev")),
    development: scopeOf(declarations),
    declarations,
    projectFlag,
  };
}

export interface ImportSite {
  readonly module: string;
  readonly guard: Import["guard"];
  readonly isDevelopment: boolean;
  /** The packages that provide the module. */
  readonly packages: readonly PackageName[];
}

/** `absent` lists the declared packages that are not installed, any of which could provide an unknown module. */
export function judgeImport(
  site: ImportSite,
  scopes: Scopes,
  absent: readonly PackageName[],
): Verdict | undefined {
  const { module, guard, isDevelopment, packages } = site;
  const scope = isDevelopment ? scopes.development : scopes.shipped;
  if (guard === "optional" || guard === "typing" || packages.some((name) => scope.declared.has(name)))
    return undefined;
  const severity = guard === "conditional" ? "warning" : "error";
  const add = (name: string): string =>
    `run \`tpdm add ${scopes.projectFlag}${isDevelopment ? "-d " : ""}${name}\``;
  const subject = (name: string): string => (name === module ? name : `${module} comes from ${name}, which`);

  const indirect = packages.find((name) => scope.reachable.has(name));
  if (indirect) {
    const message = `${subject(indirect)} is installed only because ${scope.reachable.get(indirect)} needs it`;
    return { rule: "transitive", severity, package: indirect, message, hint: add(indirect) };
  }
  const forDevelopment = packages.find((name) => scopes.development.reachable.has(name));
  if (forDevelopment) {
    const root = scopes.development.reachable.get(forDevelopment);
    const group = scopes.declarations.find(({ requirement }) => requirement.name === root)?.group.name;
    const message = `${subject(forDevelopment)} is installed only by the development group "${group}"`;
    const hint = `${add(forDevelopment)}, or list this file under \`dev\` in [tool.tpdm.imports]`;
    return { rule: "dev-only", severity, package: forDevelopment, message, hint };
  }
  const [installed] = packages;
  if (installed) {
    const message = `${subject(installed)} is not a dependency of this project`;
    return { rule: "missing", severity, package: installed, message, hint: add(installed) };
  }
  const candidates = absent.length > 3 ? "a dependency that is not installed" : listOf(absent, "or");
  const otherwise = `; if that is ${candidates}, install it or list its modules in [tool.tpdm.imports.modules]`;
  return {
    rule: "missing",
    severity,
    message: `${module} is imported, but no dependency provides it`,
    hint: `add the package that provides it${absent.length > 0 ? otherwise : ""}`,
  };
}
