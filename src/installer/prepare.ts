/** Gets a wheel for each package that a plan installs. Every download, hash check and build happens here. */

import { basename, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import type { LockedPackage } from "../lockfile/lock.js";
import { recordFile } from "../project/source-record.js";
import type { PythonEnvironment } from "../python/environment.js";
import { pythonVersion } from "../python/interpreter.js";
import { checkSize, type RemoteFile } from "../sources/download.js";
import { expandUrl } from "../sources/expand-url.js";
import type { Finder } from "../sources/finder.js";
import { filesOfVersion } from "../sources/listing.js";
import type { IndexFile } from "../sources/simple-api.js";
import type { BuildSubject, WheelProvider } from "../sources/wheel-provider.js";
import { isWheel } from "../standards/file-name.js";
import { type Link, urlFileName } from "../standards/link.js";
import { leadingName, normalizeName, type PackageName } from "../standards/name.js";
import { formatPlatform } from "../standards/platform.js";
import { admits, parseRequiresPython } from "../standards/specifier.js";
import { createTagRanker, type TagRanker } from "../standards/tags.js";
import { parseVersion } from "../standards/version.js";
import type { Manifest, StoredWheel } from "../store/manifest.js";
import type { Variables } from "../support/environment.js";
import { TpdmError } from "../support/errors.js";
import type { Reporter } from "../support/events.js";
import { isFile } from "../support/files.js";
import type { Checkouts } from "./checkouts.js";
import { rankFiles } from "./choose-file.js";
import { directUrlOf } from "./direct-url.js";
import type { DirectUrl } from "./installed.js";
import type { Installation } from "./plan.js";
import { isOtherRelease, type Provenance } from "./provenance.js";

export interface Prepared extends Installation {
  readonly wheel: StoredWheel;
  readonly directUrl: DirectUrl | undefined;
  readonly provenance: Provenance;
  /** The wheel is from the store, and its files have not been checked for edits yet. */
  readonly isUnchecked?: boolean | undefined;
}

interface Found extends Pick<Provenance, "file" | "sources">, Pick<Prepared, "isUnchecked"> {
  readonly wheel: StoredWheel;
  readonly revision?: string;
  /** The working copy of an editable repository. */
  readonly checkout?: string;
}

export interface PrepareOptions {
  readonly environment: PythonEnvironment;
  readonly wheels: WheelProvider;
  readonly finder: Finder;
  readonly checkouts: Checkouts;
  readonly root: string;
  readonly env: Variables;
  readonly reporter: Reporter;
  noBinary(name: PackageName): boolean;
  onlyBinary(name: PackageName): boolean;
  /** Who requires a package, for the message when its build fails. */
  requiredBy(name: PackageName): string;
  /** The lock has hashes, so a file without one is refused. */
  readonly needsHashes: () => boolean;
  /** As `Provenance.settings`. */
  settingsOf(name: PackageName): Promise<string | undefined>;
  isLocked(name: PackageName): boolean;
  /** Builds folders again, whatever the cache has. */
  readonly rebuild: boolean;
  /** Reads the addresses of files from the sources, even where the lock has them. */
  readonly ignoresLockedUrls?: boolean | undefined;
}

export class Preparer {
  private readonly rank: TagRanker;

  constructor(private readonly options: PrepareOptions) {
    this.rank = createTagRanker(options.environment.interpreter);
  }

  /** With `defersCheck`, the result may be unchecked. */
  async prepare(installation: Installation, defersCheck = false): Promise<Prepared> {
    const { entry } = installation;
    const found = await (entry.link
      ? this.fromLink(installation, entry.link)
      : this.fromIndex(entry, defersCheck));
    const { fileName } = found.wheel.manifest;
    const name = this.realName(entry, found.wheel.manifest);
    // A wheel from the cache was not downloaded, so nothing has compared its size yet.
    const locked = entry.files.find((file) => file.name === fileName);
    if (locked) checkSize(locked, found.wheel.manifest.archiveSize);
    return {
      ...installation,
      entry: name === entry.name ? entry : { ...entry, name },
      wheel: found.wheel,
      isUnchecked: found.isUnchecked,
      directUrl: directUrlOf(entry, this.options.root, found),
      provenance: await this.provenanceOf(entry, name, found),
    };
  }

  /** The name in a link's requirement may be a guess, but it must not stand in for another locked package. */
  private realName(entry: LockedPackage, { name, version, fileName }: Manifest): PackageName {
    const { isLocked, reporter } = this.options;
    const real = name ? normalizeName(name) : entry.name;
    if (real !== entry.name) {
      if (entry.link?.kind !== "vcs" || isLocked(real))
        throw new TpdmError(
          "bad-archive",
          `${fileName} holds the package ${name}, but the lockfile expects ${entry.name}`,
        );
      reporter({
        kind: "warning",
        message: `the lockfile has ${real} under the name ${entry.name}; run \`tpdm lock --update-reuse\``,
      });
    }
    if (!entry.link && isOtherRelease(entry.version, version)) {
      const message = `${entry.name} is locked at ${entry.version}, but its metadata says ${version}, which other tools will see`;
      reporter({ kind: "warning", message });
    }
    return real;
  }

  private async provenanceOf(
    entry: LockedPackage,
    name: PackageName,
    { wheel, file, sources, revision }: Found,
  ): Promise<Provenance> {
    const isIndexWheel = file && entry.files.some((each) => each.hash === file && isWheel(each.name));
    const seen =
      isIndexWheel || this.hasWheel(entry) ? {} : await this.options.wheels.builtAgainst(entry.name);
    const needed = new Set<string>(entry.dependencies?.map(leadingName));
    const builtAgainst = Object.fromEntries(Object.entries(seen).filter(([other]) => needed.has(other)));
    const mayDiffer =
      revision || !(entry.link || wheel.manifest.distInfo.endsWith(`-${entry.version}.dist-info`));
    const settings = await this.options.settingsOf(name);
    return { file, sources, builtAgainst, settings, lockedVersion: mayDiffer ? entry.version : undefined };
  }

  /** Whether a wheel for the entry is available without running a backend. */
  hasWheel({ name, link, files }: LockedPackage): boolean {
    const wheels = link !== undefined || !this.options.noBinary(name);
    return rankFiles(files, { rank: this.rank, wheels, sdists: false }).length > 0;
  }

  private async fromIndex(entry: LockedPackage, defersCheck: boolean): Promise<Found> {
    const { finder, wheels, needsHashes, ignoresLockedUrls, reporter } = this.options;
    const { name, version } = entry;
    const locked = entry.files.length > 0 ? this.ranked(entry, entry.files) : undefined;
    if (locked?.length === 0) throw this.noFileError(entry, entry.files, await this.olderRelease(entry));
    const best = locked?.[0];
    if (!best?.hash && needsHashes()) throw missingHash(best?.name ?? `${name} ${version}`);
    // Two sources may have different files of one name, and the lock then has a hash for each.
    for (const each of locked?.filter((other) => other.name === best?.name) ?? []) {
      const unchecked = defersCheck ? wheels.unchecked(each) : undefined;
      const wheel = unchecked ?? (await wheels.cached(each, { name }));
      if (wheel) return { wheel, file: each.hash.toLowerCase(), isUnchecked: unchecked !== undefined };
    }

    let file: RemoteFile | undefined =
      best?.url && !ignoresLockedUrls
        ? { ...best, url: expandUrl(best.url, this.options.root, this.options.env) }
        : undefined;
    if (!file && best?.hash)
      file = await finder.locate(entry, locked?.filter((each) => each.name === best.name && each.hash) ?? []);
    if (!file) {
      const offered = filesOfVersion(await finder.listing(name), version);
      file = (locked ?? (offered.length > 0 ? this.usable(entry, offered) : [])).flatMap((each) => {
        const same = offered.filter((other) => other.name === each.name);
        const exact = same.find((other) => other.hash && locked?.some(({ hash }) => hash === other.hash));
        if (exact) return [exact];
        const [match] = same;
        return match && (each.hash || !needsHashes())
          ? [{ name: each.name, hash: each.hash || match.hash, url: match.url }]
          : [];
      })[0];
    }
    if (!file) {
      throw new TpdmError("not-found", `no source has ${best?.name ?? `${name} ${version}`}`, {
        hint: `tpdm searched ${(await finder.sourceNames(name)).join(", ") || "no source"}; if it was withdrawn, run \`tpdm update ${name}\``,
      });
    }
    reporter({ kind: "debug", message: `Fetching ${file.name}` });
    const wheel =
      (await wheels.cached(file, { name })) ?? (await wheels.fromFile(file, this.subjectOf(entry)));
    return { wheel, file: file.hash.toLowerCase() };
  }

  private ranked<F extends { readonly name: string }>(
    { name, link }: LockedPackage,
    files: readonly F[],
  ): F[] {
    const { noBinary, onlyBinary } = this.options;
    return rankFiles(files, {
      rank: this.rank,
      wheels: link !== undefined || !noBinary(name),
      sdists: !onlyBinary(name),
    });
  }

  private usable<F extends { readonly name: string }>(entry: LockedPackage, files: readonly F[]): F[] {
    const ranked = this.ranked(entry, files);
    if (ranked.length === 0) throw this.noFileError(entry, files, undefined);
    return ranked;
  }

  /** Only a hint depends on it, so a source that cannot be reached is no error. */
  private async olderRelease(entry: LockedPackage): Promise<string | undefined> {
    const listing = await this.options.finder.listing(entry.name).catch(() => undefined);
    const python = parseVersion(pythonVersion(this.options.environment.interpreter));
    const fits = (file: IndexFile): boolean =>
      this.ranked(entry, [file]).length > 0 && admits(parseRequiresPython(file.requiresPython), python);
    return listing && (await import("./older-release.js")).newestOlderRelease(listing, entry.version, fits);
  }

  private noFileError(
    { name, version }: LockedPackage,
    files: readonly { readonly name: string }[],
    older: string | undefined,
  ): TpdmError {
    const { environment, noBinary, onlyBinary } = this.options;
    const { interpreter } = environment;
    const rule = noBinary(name)
      ? ", and no-binary forbids wheels"
      : onlyBinary(name)
        ? ", and only-binary forbids a build"
        : "";
    return new TpdmError(
      "no-file",
      `${name} ${version} has no file for Python ${pythonVersion(interpreter)} on ${formatPlatform(interpreter.platform)}${rule}`,
      {
        detail: [
          ...files.slice(0, 6).map((file) => file.name),
          ...(files.length > 6 ? [`and ${files.length - 6} more`] : []),
        ].join("\n"),
        hint: older
          ? `${name} ${older} has one; run \`tpdm add "${name}<=${older}"\`, or use another Python with \`tpdm use\``
          : "use another Python with `tpdm use`, or require a version that has such a file",
      },
    );
  }

  private async fromLink({ entry, origin }: Installation, link: Link): Promise<Found> {
    const { wheels, checkouts, root, env, rebuild, needsHashes, ignoresLockedUrls } = this.options;
    const subject = this.subjectOf(entry);
    if (link.kind === "vcs") {
      if (!entry.editable) return wheels.fromRepository(link, entry, subject);
      const checkout = await checkouts.place(entry.name, origin ?? "", (folder) =>
        wheels.checkOutAt(link, entry.revision, folder),
      );
      return { wheel: await wheels.fromCheckout(checkout, subject), checkout };
    }
    const path = link.kind === "path" ? resolve(root, link.path) : undefined;
    if (path && !isFile(path))
      return wheels.fromFolder(path, subject, { editable: entry.editable, origin, rebuild });
    const url = path ? pathToFileURL(path).href : expandUrl((link as { url: string }).url, root, env);
    const file = {
      name: path ? basename(path) : urlFileName(url),
      url,
      hash: entry.files[0]?.hash || (link.kind === "url" && link.hash) || "",
      size: entry.files[0]?.size,
    };
    if (!file.hash && needsHashes()) throw missingHash(file.name);
    if (isWheel(file.name)) this.usable(entry, [file]);
    // A local archive can be replaced under its name, so its hash is checked even if the cache has the old one.
    if (path) return { sources: recordFile(path), wheel: await wheels.fromFile(file, subject) };
    const cached = await wheels.cached(file, subject);
    if (cached) return { wheel: cached };
    const copy = link.kind === "url" && ignoresLockedUrls ? await this.findCopy(entry.name, file) : undefined;
    return { wheel: await wheels.fromFile({ ...file, url: copy ?? url }, subject) };
  }

  /** The address of a file of the same name in the sources. Its hash is checked like the original's. */
  private async findCopy(name: PackageName, file: RemoteFile): Promise<string | undefined> {
    const listing = await this.options.finder.listing(name);
    return listing.keys.flatMap((_, i) => listing.release(i).files).find((each) => each.name === file.name)
      ?.url;
  }

  private subjectOf({ name, version, link }: LockedPackage): BuildSubject {
    const { requiredBy } = this.options;
    return {
      name,
      subdirectory: link?.subdirectory,
      subject: `${[name, version].filter(Boolean).join(" ")} (${link?.kind === "path" && link.path === "." ? "the project" : `required by ${requiredBy(name)}`})`,
    };
  }
}

function missingHash(fileName: string): TpdmError {
  return new TpdmError("missing-hash", `${fileName} has no hash in the lockfile, though other files do`, {
    hint: "run `tpdm lock --refresh`",
  });
}
