/**
 * Checks the lockfile for known vulnerabilities, and works out how to fix them, for `tpdm audit`. It writes nothing.
 */
import { resolve } from "node:path";
import type { Context } from "../../engine/context.js";
import { readLockForReport, selectFromLockfile } from "../../engine/packages/lock-selection.js";
import { requireFreshLock } from "../../engine/read-lockfile.js";
import { withServices } from "../../engine/services/with-services.js";
import type { HttpClient } from "../../http/client.js";
import { type AuditIgnore, policyTable, readAuditIgnores } from "../../project/policies.js";
import type { GroupSelection } from "../../project/selection.js";
import {
  type AdvisorySource,
  DEFAULT_SERVICE_URL,
  openAdvisoryDatabase,
  openAdvisoryService,
} from "../../sources/advisories.js";
import { TpdmError } from "../../support/errors.js";
import { Auditor } from "./auditor.js";
import { type AuditReport, hasId } from "./findings.js";
import { createIndexCheck } from "./index-check.js";
import type { FixPlan, PolicyFiles } from "./plan-fix.js";

export interface AuditOptions extends PolicyFiles {
  readonly selection: GroupSelection;
  readonly serviceUrl?: string | undefined;
  /** The path of OSV's zip of records, to read in place of the service. */
  readonly db?: string | undefined;
  /** Asks the indexes about yanks and statuses even with `db`. */
  readonly checkIndex: boolean;
  readonly includePrivate: boolean;
  readonly ignore: readonly string[];
  readonly fix: boolean;
}

export interface AuditResult {
  /** With `fix`, this describes the lockfile as it will be once the plan is applied. */
  readonly report: AuditReport;
  readonly fix?: { readonly plan: FixPlan; readonly before: AuditReport } | undefined;
}

export async function auditProject(context: Context, options: AuditOptions): Promise<AuditResult> {
  const { db, selection, includePrivate, fix, overrideFiles, constraintFiles } = options;
  const { reporter } = context;
  const configured = readAuditIgnores(policyTable(context.workspace, "audit", reporter));
  const today = new Date().toISOString().slice(0, 10);
  const hasLapsed = ({ expires }: AuditIgnore): boolean => expires !== undefined && expires <= today;
  const ignores = [...configured.filter((each) => !hasLapsed(each)), ...options.ignore.map((id) => ({ id }))];
  const lock = await (fix ? requireFreshLock : readLockForReport)(context);
  const selected = await selectFromLockfile(context, lock, selection);
  const cacheOnly = context.offline || (db !== undefined && !options.checkIndex && !fix);

  return withServices(context, { revalidate: true }, async (getServices) => {
    const services = await getServices();
    const auditor = new Auditor(cacheOnly ? { ...context, offline: true } : context, {
      advisories: await openAdvisories(context, services.http, options),
      checkIndex: createIndexCheck(context, services, cacheOnly),
      isLocal: db !== undefined,
      includePrivate,
      ignores,
    });
    const before = await auditor.audit(selected);
    const warn = (message: string): void => reporter({ kind: "warning", message });
    const isFound = (id: string): boolean =>
      [...before.findings, ...before.ignored].some((finding) => hasId(finding, id));
    // The finding may be in a group or a package that was left out, or on an index that was not asked.
    const isNeedless = (id: string): boolean =>
      !isFound(id) && selected.isWhole && before.unchecked.length === 0 && !(cacheOnly && id.includes(":"));
    for (const ignore of configured) {
      const { id, expires } = ignore;
      if (isFound(id) && hasLapsed(ignore)) warn(`the ignore of ${id} expired on ${expires}`);
      if (isNeedless(id)) warn(`the ignore of ${id} in [tool.tpdm.audit] matches no finding`);
    }
    for (const id of options.ignore.filter(isNeedless)) warn(`--ignore ${id} matches no finding`);
    if (cacheOnly) {
      const message =
        "The indexes were not asked, so yanks are as the cache last saw them, and project statuses are unknown";
      reporter({
        kind: "notice",
        message: context.offline ? message : `${message}; --check-index asks them`,
      });
    }
    if (!fix) return { report: before };
    const { planFix } = await import("./plan-fix.js");
    const plan = await planFix(
      { context, services, auditor, files: { overrideFiles, constraintFiles } },
      lock,
      before.findings,
    );
    const report = await auditor.audit(await selectFromLockfile(context, plan.lock, selection));
    return { report, fix: { plan, before } };
  });
}

async function openAdvisories(
  { cwd, offline }: Context,
  http: HttpClient,
  { db, serviceUrl = DEFAULT_SERVICE_URL }: Pick<AuditOptions, "db" | "serviceUrl">,
): Promise<AdvisorySource> {
  if (db !== undefined) return openAdvisoryDatabase(resolve(cwd, db), db);
  const hint = "to work without the service, give --db the file PyPI/all.zip from OSV's data bucket";
  if (offline)
    throw new TpdmError("offline", "the vulnerability service cannot be asked while tpdm is offline", {
      hint,
    });
  const service = openAdvisoryService(http, serviceUrl);
  return (queries) =>
    service(queries).catch((error: unknown) => {
      if (!(error instanceof TpdmError) || error.code === "interrupted") throw error;
      throw new TpdmError(error.code, `the audit is incomplete: ${error.message}`, {
        hint: [error.hint, hint].filter(Boolean).join("\n"),
        cause: error,
      });
    });
}
