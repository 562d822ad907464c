/** Gets a file from the store into an environment: by reflink, else by hard link, else by copying. */
import { chmodSync, constants, copyFileSync, linkSync, statSync, unlinkSync } from "node:fs";
import { errorCode } from "../support/errors.js";
import { makeFolders } from "../support/files.js";
import type { FileOperation, Group } from "../support/parallel-files.js";
import { cloneFile } from "../support/runtime/clone-file.js";

export type LinkMode = "auto" | "clone" | "hardlink" | "copy";

/** Puts the file at `path` below `source` in the same place below `target`. */
type Method = (source: string, target: string, path: string) => void;

const copy: Method = (source, target, path) =>
  copyFileSync(`${source}/${path}`, `${target}/${path}`, constants.COPYFILE_EXCL);
const clone: Method = (source, target, path) => cloneFile(`${source}/${path}`, `${target}/${path}`);
const hardLink: Method = (source, target, path) => linkSync(`${source}/${path}`, `${target}/${path}`);

/** A method that the file system refuses once is not tried again. */
function createLinker(mode: LinkMode, replaces: boolean, link: Method): Method {
  const methods = { auto: [clone, link, copy], clone: [clone, copy], hardlink: [link, copy], copy: [copy] }[
    mode
  ];
  return function place(source, target, path) {
    try {
      (methods[0] as Method)(source, target, path);
    } catch (error) {
      const code = errorCode(error) ?? "";
      // Another package of this same change has the file too. Writing over it would reach the store.
      if (code === "EEXIST" && replaces) unlinkSync(`${target}/${path}`);
      else if (methods.length > 1 && !["EEXIST", "ENOENT", "ENOSPC", "EDQUOT"].includes(code))
        methods.shift();
      else throw error;
      place(source, target, path);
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
export function createPlacer(
  mode: LinkMode,
  replaces: boolean,
  makeLink: Method = hardLink,
): (group: Links, path: string) => void {
  const link = createLinker(mode, replaces, makeLink);
  // A hard link shares its permissions with the store and with other environments, so these files are copied.
  const duplicate = createLinker(mode === "copy" ? "copy" : "clone", replaces, makeLink);
  return ({ source, target, permissions }, path) => {
    if (permissions === undefined) return link(source, target, path);
    duplicate(source, target, path);
    const [from, to] = [`${source}/${path}`, `${target}/${path}`];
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
  begin([first], folders) {
    const place = createPlacer(first?.mode ?? "auto", false, folders.link.bind(folders));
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
