/** Finds the locked package that a patch is for, and installs it again when the patch changes. */
import { basename } from "node:path";
import { type Context, withProject } from "../../engine/context.js";
import { findEnvironment } from "../../engine/environments/environment.js";
import { createPreparer } from "../../engine/install/execute-plan.js";
import { installPackages } from "../../engine/install/install-packages.js";
import { patchFileName, refuseEditable } from "../../engine/patches.js";
import { lockName, readLock, requireLock, withGroupsAndMarkers } from "../../engine/read-lockfile.js";
import type { GetServices } from "../../engine/service-types.js";
import { withServices } from "../../engine/services/with-services.js";
import { Checkouts } from "../../installer/checkouts.js";
import { readInfoFile, readInstalled } from "../../installer/installed.js";
import { wantedOrigin } from "../../installer/origin.js";
import { patchableFiles } from "../../installer/patch-wheel.js";
import type { FileTree } from "../../installer/unified-diff.js";
import type { Lock, LockedPackage } from "../../lockfile/lock.js";
import { projectName, withText } from "../../project/project.js";
import type { PythonEnvironment } from "../../python/environment.js";
import { evaluateMarker, parseMarker } from "../../standards/marker/expression.js";
import { normalizeName, type PackageName } from "../../standards/name.js";
import { TpdmError } from "../../support/errors.js";
import { type FileWrite, readIfExists, writeTogether } from "../../support/files.js";
import { encodeText } from "../../support/text.js";
import { didYouMean } from "../../support/words.js";
import { copyFolder } from "./working-copy.js";

interface Subject {
  readonly entry: LockedPackage;
  readonly lock: Lock;
  /** The package as its wheel has it. */
  readonly original: FileTree;
  /** Where the user edits it. */
  readonly folder: string;
  readonly services: GetServices;
}

export async function withSubject<T>(
  context: Context,
  typed: string,
  work: (subject: Subject) => Promise<T>,
): Promise<T> {
  const lock = await withGroupsAndMarkers(context, requireLock(context));
  const environment = await findEnvironment(context);
  if (!environment)
    throw new TpdmError("no-venv", "the project has no environment", { hint: "run `tpdm install` first" });
  const entry = lockedEntry(context, lock, environment, normalizeName(typed));
  refuseEditable(entry);
  const folder = copyFolder(context.workspace.root.root, basename(patchFileName(entry), ".patch"));
  return withServices(context, {}, async (services) => {
    const request = { environment, lock, wanted: [] };
    const preparer = createPreparer(context, await services(), request, new Checkouts(environment.root));
    const { wheel } = await preparer.prepare({ entry, requested: false, origin: undefined, replaces: [] });
    return work({ entry, lock, original: patchableFiles(wheel), folder, services });
  });
}

/** The lockfile decides, because after an update the version to patch is the one that cannot be installed yet. */
function lockedEntry(
  context: Context,
  lock: Lock,
  environment: PythonEnvironment,
  name: PackageName,
): LockedPackage {
  const entries = entriesHere(lock, environment, name);
  const entry = entries.find((each) => isInstalled(environment, each)) ?? entries[0];
  if (entry) return entry;
  if (name === projectName(context.workspace.root))
    throw new TpdmError("invalid-patch", `${name} is the project itself`, {
      hint: "edit its sources instead",
    });
  const names = lock.packages.map((each) => each.name);
  throw new TpdmError(
    "not-installed",
    `${lockName(context)} has no ${name}${names.includes(name) ? " for this machine" : ""}`,
    {
      hint: names.includes(name)
        ? "make the patch on a machine that needs the package"
        : didYouMean(name, names),
    },
  );
}

function entriesHere(lock: Lock, { interpreter }: PythonEnvironment, name: PackageName): LockedPackage[] {
  return lock.packages.filter(
    ({ name: own, extras, marker }) =>
      own === name &&
      extras.length === 0 &&
      (!marker || evaluateMarker(parseMarker(marker), interpreter.markers)),
  );
}

function isInstalled({ scheme }: PythonEnvironment, entry: LockedPackage): boolean {
  return readInstalled(scheme).some(
    ({ name, version }) =>
      name === entry.name && (!entry.version || `${version}+`.startsWith(`${entry.version}+`)),
  );
}

/** Writes the files and installs the one package again. If that fails, the files are put back. */
export async function saveAndApply(
  context: Context,
  services: GetServices,
  name: PackageName,
  text: string,
  files: readonly FileWrite[],
): Promise<void> {
  const { root } = context.workspace;
  const writes = [{ path: root.path, content: encodeText({ ...root.file, text }) }, ...files];
  const undo = writes.map(({ path }) => ({ path, content: readIfExists(path) }));
  const [stored, environment] = [readLock(context), await findEnvironment(context)];
  writeTogether(writes);
  try {
    if (!stored || !environment) return;
    const entries = entriesHere(stored, environment, name);
    if (entries.length === 0) return;
    const entry = entries.find((each) => isInstalled(environment, each));
    // Another version would need its own dependencies, and installing those is the job of a whole sync.
    if (!entry)
      return context.reporter({
        kind: "notice",
        message: `The locked ${name} is not installed; \`tpdm sync\` installs it`,
      });
    const edited = await withProject(context, withText(root, text));
    const wanted = [
      { entry, requested: isRequested(environment, name), origin: wantedOrigin(entry, root.root) },
    ];
    await installPackages(edited, services, { environment, wanted, lock: stored });
  } catch (error) {
    writeTogether(undo);
    throw error;
  }
}

function isRequested({ scheme }: PythonEnvironment, name: PackageName): boolean {
  return readInstalled(scheme).some(
    (found) => found.name === name && readInfoFile(found, "REQUESTED") !== undefined,
  );
}
