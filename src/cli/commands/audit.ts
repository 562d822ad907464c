/** Declares `tpdm audit`, which reports the known vulnerabilities of the locked packages, and can fix them. */
import { lockName } from "../../engine/read-lockfile.js";
import { auditProject } from "../../operations/audit/audit.js";
import { formatSarif } from "../../operations/audit/sarif.js";
import { toPosix } from "../../support/files.js";
import { type Cli, defineCommand } from "../args/command.js";
import { groupFlags, lockfileFlag, projectFlags, skipFlag, venvFlag } from "../args/common-flags.js";
import { policyFlags } from "../args/dependency-flags.js";
import { commaList, text, toggle, usageError, type ValuesOf } from "../args/flag.js";
import { auditAsJson, showAudit, summarizeAudit } from "../output/audit-report.js";
import { showFailure } from "../output/failure.js";
import { changesAsJson, showEdit } from "../output/outcome.js";

/** Exit code 1 is kept for findings, so that CI can tell a vulnerable project from an audit that failed. */
const FAILURE_EXIT_CODE = 3;

const flags = {
  ...groupFlags,
  fix: toggle("--fix", "Update each affected package to its lowest safe version"),
  dryRun: toggle("--dry-run", "With --fix, show what would change, and change nothing"),
  noSync: toggle("--no-sync", "With --fix, leave the environment as it is"),
  ...policyFlags,
  ignore: commaList("--ignore <ids>", "Ignore the findings with these ids or aliases"),
  strict: toggle("--strict", "Also exit with 1 if a package could not be checked"),
  serviceUrl: text("--service-url <url>", "Ask this server instead of OSV", "TPDM_AUDIT_SERVICE_URL"),
  db: text("--db <file>", "Read this zip file of OSV records, and use no network"),
  checkIndex: toggle("--check-index", "With --db, still ask the indexes about yanks and project statuses"),
  includePrivate: toggle(
    "--include-private",
    "Also send the names of packages from private sources and URLs",
  ),
  json: toggle("--json", "Print the result as JSON"),
  sarif: toggle("--sarif", "Print the findings as SARIF"),
  ...venvFlag,
  ...skipFlag,
  ...lockfileFlag,
  ...projectFlags,
};

export const command = defineCommand({
  details:
    "If you select no groups, tpdm checks the whole lockfile, for every platform. It exits with 1 if there are findings, and with 3 if the audit itself fails.",
  flags,
  examples: ["audit", "audit --prod --json", "audit --fix", "audit --db all.zip --sarif"],
  async run(values, _args, cli) {
    if (values.json && values.sarif) throw usageError("--json and --sarif cannot be used together");
    // A variable may be set for every command, so only a flag that the user typed is an error here.
    const { PDM_OVERRIDE, TPDM_CONSTRAINT } = cli.env;
    const fixFlag = Object.entries({
      "--dry-run": values.dryRun,
      "--no-sync": values.noSync,
      "--override": values.overrideFiles.some((file) => file !== PDM_OVERRIDE),
      "--constraint": values.constraintFiles.some((file) => file !== TPDM_CONSTRAINT),
    }).find(([, isGiven]) => isGiven)?.[0];
    if (fixFlag && !values.fix) throw usageError(`${fixFlag} needs --fix`);
    if (values.db !== undefined && values.serviceUrl !== (cli.env.TPDM_AUDIT_SERVICE_URL || undefined))
      throw usageError("--db and --service-url cannot be used together");
    try {
      return await audit(values, cli);
    } catch (error) {
      if (cli.signal?.aborted) throw error;
      const exitCode = await showFailure(cli.terminal, error, values.json);
      return exitCode === 1 ? FAILURE_EXIT_CODE : exitCode;
    }
  },
});

async function audit(values: ValuesOf<typeof flags>, cli: Cli): Promise<number> {
  const { terminal } = cli;
  const { serviceUrl, db, checkIndex, includePrivate, ignore, fix, dryRun, noSync } = values;
  const context = await cli.open();
  const result = await auditProject(context, {
    selection: values,
    serviceUrl,
    db,
    checkIndex,
    includePrivate,
    ignore,
    fix,
    overrideFiles: values.overrideFiles,
    constraintFiles: values.constraintFiles,
  });
  const moves = result.fix?.plan.options;
  const outcome =
    moves &&
    (await (
      await import("../../operations/dependencies/relock.js")
    ).relockWithin(context, moves, {
      selection: values,
      noSync,
      dryRun,
    }));

  const { findings, unchecked } = result.report;
  if (values.json) {
    const changes = fix && changesAsJson(outcome ?? {}, { dryRun });
    terminal.print(JSON.stringify({ ...auditAsJson(result), ...changes }, null, 2));
  } else if (values.sarif) {
    const report = (dryRun && result.fix?.before) || result.report;
    terminal.print(formatSarif(report, toPosix(lockName(context))));
  } else {
    showAudit(terminal, result);
    if (outcome) showEdit(terminal, outcome, { dryRun, json: false });
  }
  terminal.status(summarizeAudit(result, dryRun));
  // A dry run leaves the lockfile as vulnerable as it was.
  const isAffected = findings.length > 0 || (dryRun && outcome !== undefined);
  return isAffected || (values.strict && unchecked.length > 0) ? 1 : 0;
}
