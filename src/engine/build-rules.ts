/** Works out how each package is built, from the command line, the configuration and the project's settings. */
import type { BuildRecipe } from "../build/builder.js";
import { settingsDigest } from "../installer/provenance.js";
import { holds } from "../lockfile/builds.js";
import type { LockedPackage } from "../lockfile/lock.js";
import type { BuildSettings, ConfigSettings } from "../project/build-settings.js";
import type { ResolutionRules } from "../project/resolution.js";
import type { Interpreter } from "../python/interpreter.js";
import { isValidName, normalizeName } from "../standards/name.js";
import { formatRequirement } from "../standards/requirement.js";
import type { Store } from "../store/store.js";
import { errorCode } from "../support/errors.js";
import { readIfExists, writeAtomic } from "../support/files.js";
import type { Context } from "./context.js";
import { rulesOf } from "./package-settings.js";
import { readLock } from "./read-lockfile.js";

export class BuildRules {
  private readonly rules: ResolutionRules;
  private syncing: readonly LockedPackage[] | undefined;

  /** `isolates` holds for the packages that have no setting of their own. */
  constructor(
    private readonly context: Context,
    private readonly store: Store,
    private readonly isolates: boolean,
  ) {
    this.rules = rulesOf(context);
  }

  settingsOf(name: string | undefined): BuildSettings | undefined {
    return name === undefined ? undefined : this.rules.builds.get(normalizeName(name));
  }

  isIsolated(name: string | undefined): boolean {
    return this.settingsOf(name)?.isolation ?? this.isolates;
  }

  /** A config setting on the command line replaces the project's value for that key. */
  recipeFor(name: string | undefined, given: ConfigSettings): BuildRecipe {
    const { overrides, constraints, buildConstraints } = this.rules;
    const settings = this.settingsOf(name);
    return {
      isIsolated: this.isIsolated(name),
      configSettings: { ...settings?.configSettings, ...given },
      variables: settings?.env ?? {},
      isCustomized:
        settings !== undefined ||
        [...overrides, ...constraints, ...buildConstraints].some((each) => each.name === "pdm-backend"),
    };
  }

  /** Tells the rules which packages a sync is installing, for `match-runtime`. */
  useRuntime(packages: readonly LockedPackage[]): void {
    this.syncing = packages;
  }

  /** The packages that the environment gets. Outside a sync they are those of the stored lockfile, if there is one. */
  runtime({ markers }: Interpreter): { packages: readonly LockedPackage[]; isFinal: boolean } {
    if (this.syncing) return { packages: this.syncing, isFinal: true };
    try {
      const locked = readLock(this.context)?.packages ?? [];
      const usable = locked.filter((entry) => entry.extras.length === 0 && holds(entry, markers));
      // Groups that exclude each other may lock a package twice.
      return { packages: [...new Map(usable.map((entry) => [entry.name, entry])).values()], isFinal: false };
    } catch (error) {
      if (errorCode(error) !== "lock-conflict") throw error;
      return { packages: [], isFinal: false };
    }
  }

  /** Stands for the package's own settings in cache keys and in its provenance. Undefined if it has none. */
  async digestOf(
    name: string | undefined,
    interpreter: () => Promise<Interpreter>,
  ): Promise<string | undefined> {
    const settings = this.settingsOf(name);
    const needsRuntime = settings?.requires.some(({ matchesRuntime }) => matchesRuntime);
    return (
      settings && settingsDigest(settings, needsRuntime ? this.runtime(await interpreter()).packages : [])
    );
  }

  /**
   * The overrides and constraints that belong in the key of a cached wheel. Once the package's tools are known, only
   * those that name one of them count, so that a change for the project's sake does not build everything again.
   */
  toolRules(name: string | undefined): string[] {
    if (!this.isIsolated(name)) return [];
    const { overrides, constraints, buildConstraints } = this.rules;
    const rules = Object.entries({ overrides, constraints, buildConstraints }).flatMap(([kind, lines]) =>
      lines.map((line) => ({ tool: line.name, text: `${kind} ${formatRequirement(line)}` })),
    );
    const tools = rules.length > 0 ? this.knownTools(name) : undefined;
    return rules.filter(({ tool }) => tools?.includes(tool) ?? true).map(({ text }) => text);
  }

  /** Adds to the names of the tools that a package has been built with. The list only grows. */
  recordTools(name: string | undefined, packages: readonly LockedPackage[]): void {
    const known = this.knownTools(name);
    const all = new Set([...(known ?? []), ...packages.map((entry) => entry.name)]);
    if (all.size !== known?.length)
      this.store.write(() => writeAtomic(this.toolsFile(name), [...all].join("\n")));
  }

  private knownTools(name: string | undefined): string[] | undefined {
    return readIfExists(this.toolsFile(name), "utf8")?.split("\n").filter(Boolean);
  }

  private toolsFile(name: string | undefined): string {
    return this.store.path("metadata", "_tools", name && isValidName(name) ? normalizeName(name) : "_");
  }
}
