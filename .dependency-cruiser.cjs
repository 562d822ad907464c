// A folder imports only from rows below its own. docs/architecture.md says what each is for.
const rows = [
  ["support"],
  ["standards", "solver"],
  ["project", "python", "store", "http"],
  ["build", "lockfile"],
  ["sources"],
  ["resolver", "sync", "scripts", "formats"],
  ["operations"],
  ["cli", "index"],
];

const layering = rows.flatMap((row, height) =>
  row.map((folder) => ({
    name: `${folder}-imports-downwards`,
    severity: "error",
    from: { path: `^src/${folder}[/.]` },
    to: { path: "^src/", pathNot: `^src/(${[folder, ...rows.slice(0, height).flat()].join("|")})[/.]` },
  })),
);

module.exports = {
  forbidden: [
    ...layering,
    { name: "no-cycles", severity: "error", from: {}, to: { circular: true } },
    {
      name: "pure-code-has-no-io",
      severity: "error",
      from: { path: "^src/(standards|solver)/" },
      to: { dependencyTypes: ["core"] },
    },
  ],
  options: { doNotFollow: { path: "node_modules" }, tsPreCompilationDeps: true },
};
