/** A git repository whose branches `main` and `other` have each added, removed and moved packages. */
import { parseLock } from "../../src/lockfile/lock-file.js";
import { type Index, startIndex } from "./index-server.js";
import { createSandbox, type Outcome, pyproject, type Sandbox, succeeded } from "./sandbox.js";

export interface DivergedProject {
  readonly box: Sandbox;
  readonly index: Index;
  git(...args: string[]): Promise<Outcome>;
  pins(): Record<string, string>;
}

/** The index has a newer release of each, which a merge must not take. */
export const MERGED_PINS = {
  both: "3.0",
  here: "2.0",
  lowered: "0.5",
  "new-here": "1.0",
  "new-there": "1.0",
  // One side dropped what needed it, and the other added something that does.
  shared: "1.0",
  still: "1.0",
  there: "2.0",
};

const START = { both: "1.0", here: "1.0", there: "1.0", lowered: "1.0", still: "1.0", shared: "1.0" };

export async function divergedProject(lock: string): Promise<DivergedProject> {
  const names = [...Object.keys(MERGED_PINS), "gone-here", "gone-there"];
  const index = await startIndex(
    names.flatMap((name) =>
      ["0.5", "1.0", "2.0", "3.0", "9.0"].map((version) => ({
        name,
        version,
        requires: name === "gone-here" || name === "new-there" ? ["shared"] : [],
      })),
    ),
  );
  const box = createSandbox({
    index,
    files: { ".gitignore": ".venv\n.pdm-python\n" },
    env: {
      PDM_LOCK_FORMAT: lock === "pdm.lock" ? "pdm" : "pylock",
      GIT_AUTHOR_NAME: "Test",
      GIT_COMMITTER_NAME: "Test",
      EMAIL: "test@example.org",
    },
  });
  const git = (...args: string[]): Promise<Outcome> => box.run("git", ...args);
  // The groups lie far enough apart for git to merge pyproject.toml by itself.
  const commit = async (first: string, last: string, pins: Record<string, string>): Promise<void> => {
    const groups = `[dependency-groups]\nfirst = ["${first}"]\n\n\n\nlast = ["${last}"]\n`;
    box.write(
      "pyproject.toml",
      pyproject({ dependencies: ["both", "here", "there", "lowered", "still"] }, groups),
    );
    const all = { ...START, [first]: "1.0", [last]: "1.0", ...pins };
    box.write(
      "../pins.txt",
      Object.entries(all)
        .map((pin) => pin.join("=="))
        .join("\n"),
    );
    await box.ok("lock", "--override", "../pins.txt");
    succeeded(await git("add", "."));
    succeeded(await git("commit", "-m", `${first} and ${last}`));
  };
  succeeded(await git("init", "-b", "main"));
  await commit("gone-here", "gone-there", {});
  succeeded(await git("switch", "-c", "other"));
  await commit("gone-here", "new-there", { both: "3.0", there: "2.0", lowered: "0.5" });
  succeeded(await git("switch", "main"));
  await commit("new-here", "gone-there", { both: "2.0", here: "2.0" });
  const pins = (): Record<string, string> =>
    Object.fromEntries(parseLock(box.read(lock), lock).packages.map(({ name, version }) => [name, version]));
  return { box, index, git, pins };
}
