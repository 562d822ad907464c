/**
 * The working copies of editable repositories. They must outlive the install, so they go into `src/` in the
 * environment, as with PDM. People edit them, so one that has been installed is never deleted.
 */
import { renameSync, rmdirSync } from "node:fs";
import { join } from "node:path";
import type { Reporter } from "../support/events.js";
import { isFolder, listFolder, readIfExists, removeTree, writeTogether } from "../support/files.js";

export class Checkouts {
  private readonly folder: string;
  private readonly placed: { undo(): void; notice: string | undefined }[] = [];
  private isUndone = false;

  /** The caller holds the lock of the environment at `root`. */
  constructor(root: string) {
    this.folder = join(root, "src");
  }

  /** The checkout for `origin`. A build needs it in its final place, so it is put there before the journal begins. */
  async place(name: string, origin: string, checkOut: (folder: string) => Promise<unknown>): Promise<string> {
    const folder = join(this.folder, name);
    const note = { path: join(this.folder, `.${name}.origin`), content: origin };
    const oldNote = { ...note, content: readIfExists(note.path) };
    if (isFolder(folder) && oldNote.content?.toString() === origin) return folder;

    const fresh = join(this.folder, `.${name}.new`);
    removeTree(fresh);
    try {
      await checkOut(fresh);
      // Another package failed meanwhile.
      if (this.isUndone) return folder;
      const kept = isFolder(folder) ? `${folder}.old-${Date.now()}` : undefined;
      writeTogether([{ ...note, content: undefined }]);
      if (kept) renameSync(folder, kept);
      this.placed.push({
        notice: kept && `The earlier checkout of ${name} is now in ${kept}`,
        undo() {
          writeTogether([{ ...note, content: undefined }]);
          removeTree(folder);
          if (kept) renameSync(kept, folder);
          writeTogether([oldNote]);
        },
      });
      renameSync(fresh, folder);
      writeTogether([note]);
      return folder;
    } finally {
      removeTree(fresh);
      this.removeIfEmpty();
    }
  }

  keep(reporter: Reporter): void {
    for (const { notice } of this.placed.splice(0)) if (notice) reporter({ kind: "notice", message: notice });
  }

  undo(): void {
    this.isUndone = true;
    if (this.placed.length === 0) return;
    for (const each of this.placed.splice(0)) each.undo();
    this.removeIfEmpty();
  }

  private removeIfEmpty(): void {
    if (isFolder(this.folder) && listFolder(this.folder).length === 0) rmdirSync(this.folder);
  }
}
