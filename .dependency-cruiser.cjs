// A part of src/ imports only from rows below its own. docs/architecture.md says what each is for.
// Each part is a name and the pattern of its paths.
const folder = (name) => [name, `${name}/`];
const rows = [
  ["support"].map(folder),
  ["standards", "solver"].map(folder),
  ["project", "python", "store", "http"].map(folder),
  ["build", "lockfile"].map(folder),
  ["sources"].map(folder),
  ["resolver", "installer", "scripts", "formats"].map(folder),
  [["engine", "engine/[^/]+$"]],
  ["engine/environments"].map(folder),
  ["engine/install"].map(folder),
  ["engine/services"].map(folder),
  ["engine/lock"].map(folder),
  ["engine/packages"].map(folder),
  ["engine/sync"].map(folder),
  ["engine/run"].map(folder),
  ["operations"].map(folder),
  [
    ["cli/output", "cli/output/"],
    ["library", "library/|index\\.ts"],
  ],
  ["cli/args"].map(folder),
  ["cli/prompts", "cli/completion"].map(folder),
  ["cli/run"].map(folder),
  ["cli/commands"].map(folder),
];

/** The files directly in `cli/` are its entry point and its list of commands, which every part of it may read. */
const isCli = (name) => name.startsWith("cli/");

const layering = rows.flatMap((row, height) =>
  row.map(([name, pattern]) => {
    const below = rows.slice(0, height).flatMap((lower) => lower.filter(([other]) => other !== "library"));
    const allowed = [pattern, ...below.map(([, each]) => each), ...(isCli(name) ? ["cli/[^/]+$"] : [])];
    return {
      name: `${name.replace("/", "-")}-imports-downwards`,
      severity: "error",
      from: { path: `^src/(${pattern})` },
      to: { path: "^src/", pathNot: `^src/(${allowed.join("|")})` },
    };
  }),
);

module.exports = {
  forbidden: [
    ...layering,
    {
      name: "families-do-not-import-each-other",
      severity: "error",
      from: { path: "^src/operations/([^/]+)/" },
      to: { path: "^src/operations/", pathNot: "^src/operations/$1/" },
    },
    {
      name: "cli-does-not-import-the-library",
      severity: "error",
      from: { path: "^src/cli/" },
      to: { path: "^src/(library/|index\\.ts)" },
    },
    {
      name: "every-file-has-a-row",
      severity: "error",
      from: {
        path: "^src/",
        pathNot: `^src/(${rows.flatMap((row) => row.map(([, each]) => each)).join("|")}|cli/[^/]+$)`,
      },
      to: {},
    },
    {
      name: "operations-holds-only-folders",
      severity: "error",
      from: { path: "^src/operations/[^/]+$" },
      to: {},
    },
    {
      name: "no-cycles",
      severity: "error",
      from: {},
      // The list of commands loads each command by name, and a command may read the list.
      to: { circular: true, viaOnly: { pathNot: "^src/cli/command-list\\.ts$" } },
    },
    {
      name: "pure-code-has-no-io",
      severity: "error",
      from: { path: "^src/(standards|solver)/" },
      to: { dependencyTypes: ["core"] },
    },
  ],
  options: { doNotFollow: { path: "node_modules" }, tsPreCompilationDeps: true },
};
