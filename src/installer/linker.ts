/** Gets a file from the store into an environment: by reflink, else by hard link, else by copying. */
import { chmodSync, constants, copyFileSync, linkSync, statSync, unlinkSync } from "node:fs";
import { errorCode } from "../support/errors.js";
import { makeFolders } from "../support/files.js";
import type { FileOperation, Group } from "../support/parallel-files.js";
import { cloneFile } from "../support/runtime/clone-file.js";

export type LinkMode = "auto" | "clone" | "hardlink" | "copy";

type Method = (source: string, target: string) => void;

const copy: Method = (source, target) => copyFileSync(source, target, constants.COPYFILE_EXCL);

const METHODS: Readonly<Record<LinkMode, readonly Method[]>> = {
  auto: [cloneFile, linkSync, copy],
  clone: [cloneFile, copy],
  hardlink: [linkSync, copy],
  copy: [copy],
};

/** A method that the file system refuses once is not tried again. */
function createLinker(mode: LinkMode, replaces: boolean): Method {
  const methods = [...METHODS[mode]];
  return function place(source, target) {
    try {
      (methods[0] as Method)(source, target);
    } catch (error) {
      const code = errorCode(error) ?? "";
      // Another package in this change has the same file. Writing over it would change the store through the hard link.
      if (code === "EEXIST" && replaces) unlinkSync(target);
      else if (methods.length > 1 && !["EEXIST", "ENOENT", "ENOSPC", "EDQUOT"].includes(code))
        methods.shift();
      else throw error;
      place(source, target);
    }
  };
}

export interface Links extends Group {
  readonly source: string;
  readonly target: string;
  readonly mode: LinkMode;
  /** What the umask allows, if the store's files were written under another one. */
  readonly permissions: number | undefined;
}

/** Returns a function that places one file of a group. With `replaces`, a file that is in the way is deleted. */
export function createPlacer(mode: LinkMode, replaces: boolean): (group: Links, path: string) => void {
  const link = createLinker(mode, replaces);
  // A hard link shares its permissions with the store and with other environments, so these files are copied.
  const duplicate = createLinker(mode === "copy" ? "copy" : "clone", replaces);
  return ({ source, target, permissions }, path) => {
    const [from, to] = [`${source}/${path}`, `${target}/${path}`];
    if (permissions === undefined) return link(from, to);
    duplicate(from, to);
    try {
      chmodSync(to, statSync(from).mode & 0o100 ? permissions : permissions & 0o666);
    } catch (error) {
      // Some file systems, such as FAT, give all files the same permissions.
      if (errorCode(error) !== "EPERM" && errorCode(error) !== "ENOTSUP") throw error;
    }
  };
}

/** It never replaces a file, because the order of the threads must not decide which of two files stays. */
export const linking: FileOperation<Links> = {
  name: "link",
  begin([first]) {
    const place = createPlacer(first?.mode ?? "auto", false);
    return (group, index) => place(group, group.paths[index] as string);
  },
};

export const makingFolders: FileOperation<Group> = {
  name: "folders",
  begin:
    () =>
    ({ paths }, index) =>
      makeFolders(paths[index] as string),
};
