/** Gets a file from the store into an environment: by reflink, else by hard link, else by copying. */
import { constants, copyFileSync, linkSync, unlinkSync } from "node:fs";
import { errorCode } from "../support/errors.js";
import { makeFolders } from "../support/files.js";
import type { FileOperation, Group } from "../support/parallel-files.js";

export type LinkMode = "auto" | "clone" | "hardlink" | "copy";

type Method = (source: string, target: string) => void;

const clone: Method = (source, target) =>
  copyFileSync(source, target, constants.COPYFILE_FICLONE_FORCE | constants.COPYFILE_EXCL);
const copy: Method = (source, target) => copyFileSync(source, target, constants.COPYFILE_EXCL);

const METHODS: Readonly<Record<LinkMode, readonly Method[]>> = {
  auto: [clone, linkSync, copy],
  clone: [clone, copy],
  hardlink: [linkSync, copy],
  copy: [copy],
};

/** A method that the file system refuses once is not tried again. */
export function createLinker(mode: LinkMode, replaces = true): Method {
  const methods = [...METHODS[mode]];
  return function place(source, target) {
    try {
      (methods[0] as Method)(source, target);
    } catch (error) {
      const code = errorCode(error) ?? "";
      // Another package of this same change has the file too. Writing over it would reach the store.
      if (code === "EEXIST" && replaces) unlinkSync(target);
      else if (methods.length > 1 && !["EEXIST", "ENOENT", "ENOSPC", "EDQUOT"].includes(code))
        methods.shift();
      else throw error;
      place(source, target);
    }
  };
}

interface Links extends Group {
  readonly source: string;
  readonly target: string;
  readonly mode: LinkMode;
}

/** It replaces nothing, since the order of the threads must not decide which of two files stays. */
export const linking: FileOperation<Links> = {
  name: "link",
  begin([first]) {
    const place = createLinker(first?.mode ?? "auto", false);
    return ({ source, target, paths }, index) =>
      place(`${source}/${paths[index]}`, `${target}/${paths[index]}`);
  },
};

export const makingFolders: FileOperation<Group> = {
  name: "folders",
  begin:
    () =>
    ({ paths }, index) =>
      makeFolders(paths[index] as string),
};
