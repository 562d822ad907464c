/** Everything that PDM offers is either in tpdm, or in differences.json with the reason why not. */
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { globalFlags, LEADING_SHORT_FLAGS } from "../src/cli/args/common-flags.js";
import type { Flags } from "../src/cli/args/flag.js";
import { COMMANDS, loadCommand } from "../src/cli/command-list.js";
import { CONFIG_KEYS, type ConfigKey, configKey } from "../src/project/config-keys.js";
import { REPOSITORY } from "../test/helpers/machine.js";
import { createSandbox, pyproject, succeeded } from "../test/helpers/sandbox.js";
import surfaceScript from "./pdm_surface.py?raw";
import { pdm, peerPython } from "./peers.js";

interface Surface {
  readonly commands: Record<string, Record<string, boolean>>;
  readonly settings: Record<string, { variable: string | null; userOnly: boolean; default: unknown }>;
  readonly variables: string[];
}

type Differences = Record<
  "missingFlags" | "changedFlags" | "refused" | "settings" | "variables",
  Record<string, string>
>;

const read = (...parts: string[]): string => readFileSync(join(REPOSITORY, ...parts), "utf8");
const differences: Differences = JSON.parse(read("pdm-compat/differences.json"));
const box = createSandbox({ files: { "pyproject.toml": pyproject() } });
const surface: Surface = JSON.parse(succeeded(await peerPython(box, "-c", surfaceScript)).stdout);
const source = readdirSync(join(REPOSITORY, "src"), { recursive: true, encoding: "utf8" })
  .filter((path) => path.endsWith(".ts") && !path.endsWith("config-keys.ts"))
  // A comment that names a variable does not read it.
  .map((path) => read("src", path).replace(/^\s*(\/\/|\/\*\*|\* ).*$/gm, ""))
  .join("\n");

/** Each flag of a command such as `venv create`, with whether it takes a value. */
async function flagsOf(path: string): Promise<Record<string, boolean>> {
  const [name, subcommand] = path.split(" ");
  let flags: Flags = globalFlags;
  if (name) {
    expect([...COMMANDS.keys()]).toContain(name);
    const spec = await loadCommand(name);
    const own = Object.entries(spec.subcommands ?? {}).find(([key]) =>
      key.split("|").includes(subcommand ?? ""),
    );
    if (subcommand) expect(own, path).toBeDefined();
    flags = { ...flags, ...spec.flags, ...own?.[1].flags };
  }
  const found: Record<string, boolean> = { "-h": false, "--help": false };
  for (const spelling of Object.values(flags).flatMap((flag) => flag.spellings)) {
    for (const word of spelling.flags.match(/(?<!\S)-[\w-]+/g) ?? [])
      found[word] = /[>\]]$/.test(spelling.flags);
  }
  if (name) return found;
  const leading = Object.entries(LEADING_SHORT_FLAGS).map(([short, long]) => [short, found[long]]);
  return { ...found, ...Object.fromEntries(leading), "-V": false, "--version": false };
}

test.each(Object.entries(surface.commands))("tpdm %s takes PDM's flags", async (path, theirs) => {
  const ours = await flagsOf(path);
  const missing = Object.keys(theirs).filter((flag) => ours[flag] !== theirs[flag]);
  const listed = Object.keys(differences.missingFlags).filter(
    (entry) => entry.replace(/ ?(?<!\S)-.*/, "") === path,
  );
  expect(missing.map((flag) => `${path} ${flag}`.trim()).sort()).toEqual(listed.sort());
});

test.each(Object.keys(differences.changedFlags))("PDM still has %s", (entry) => {
  const words = entry.split(" ");
  expect(Object.keys(surface.commands[words.slice(0, -1).join(" ")] ?? {})).toContain(words.at(-1));
});

test.concurrent.each(Object.keys(differences.refused))(
  "tpdm %s fails, and says what to do instead",
  async (line) => {
    const needsName = /^self (add|remove)$/.test(line);
    const { code, stderr } = await box.tpdm(...line.split(" "), ...(needsName ? ["a"] : []));
    expect(code).not.toBe(0);
    expect(stderr).toMatch(/^error: .*(pdm|PDM|npm)/s);
    expect(stderr).not.toMatch(/unknown option|unexpected failure/);
  },
);

test("each setting has PDM's variable, scope and default", () => {
  const differing = Object.entries(surface.settings).filter(([name, theirs]) => {
    const key = configKey(name);
    if (!key || (key.variable ?? null) !== theirs.variable || (key.userOnly && !theirs.userOnly)) return true;
    return !key.noEffect && String(key.fallback(box.env) ?? null) !== String(theirs.default);
  });
  expect(differing.map(([name]) => name).sort()).toEqual(Object.keys(differences.settings).sort());
});

test("exactly the settings that PDM lacks are kept out of its file", () => {
  const keys = Object.entries<ConfigKey>(CONFIG_KEYS);
  expect(keys.filter(([, key]) => key.tpdmOnly)).toEqual(keys.filter(([name]) => !surface.settings[name]));
});

test("each PDM_ variable is read somewhere", () => {
  const ofSettings = Object.values<ConfigKey>(CONFIG_KEYS).map(({ variable }) => variable);
  // binaryRule builds the names of its variables from those of its keys.
  const isRead = (name: string): boolean =>
    source.includes(name.endsWith("_BINARY") ? `"${name.slice(4).toLowerCase().replace("_", "-")}"` : name);
  const unread = surface.variables.filter((name) => !ofSettings.includes(name) && !isRead(name));
  expect(unread).toEqual(Object.keys(differences.variables).sort());
});

test("each tool reads the settings that the other writes", async () => {
  await box.ok("config", "venv.in_project", "false");
  await box.ok("config", "python.providers", "path,uv");
  await box.ok("config", "python.auto_install", "true");
  await box.ok("config", "--local", "install.link_mode", "copy");
  await box.ok("config", "pypi.own.url", "https://example.org/simple");
  succeeded(await pdm(box, "config", "--local", "venv.with_pip", "True"));
  const { stdout } = succeeded(await pdm(box, "config"));
  expect(stdout).toMatch(
    /pypi.own.url = https:\/\/example.org\/simple\n.*providers = \['path', 'uv'\]\nvenv.in_project = False/s,
  );
  expect((await box.ok("config", "venv.with_pip")).stdout).toBe("True\n");
});

test("each tool finds and uses the venvs that the other makes", async () => {
  const shared = createSandbox({ folder: "My [project] é", files: { "pyproject.toml": pyproject() } });
  await shared.ok("config", "--local", "venv.location", join(shared.root, "venvs"));
  await shared.ok("venv", "create", "--name", "ours");
  succeeded(await pdm(shared, "venv", "create", "--name", "theirs"));
  const keysOf = ({ stdout }: { stdout: string }): string[] => (stdout.match(/^[*-] +\w+:/gm) ?? []).sort();
  succeeded(await pdm(shared, "use", "--venv", "ours"));
  expect(keysOf(await shared.ok("venv", "list"))).toEqual(["*  ours:", "-  theirs:"]);
  await shared.ok("use", "--venv", "theirs");
  expect(keysOf(await pdm(shared, "venv", "list"))).toEqual(["*  theirs:", "-  ours:"]);

  const [ours, theirs] = [await shared.ok("info", "--json"), await pdm(shared, "info", "--json")].map(
    ({ stdout }) => JSON.parse(stdout),
  );
  expect({ ...ours, pdm: theirs.pdm }).toEqual(theirs);
});
