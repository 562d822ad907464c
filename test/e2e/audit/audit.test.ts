/** Tests `tpdm audit` against an OSV server and an index on loopback. */
import { beforeAll, beforeEach, describe, expect, test } from "vitest";
import { type Index, startIndex } from "../../helpers/index-server.js";
import { advisory, type OsvServer, startOsv, zipRecords } from "../../helpers/osv-server.js";
import { createSandbox, type Outcome, pyproject, type Sandbox } from "../../helpers/sandbox.js";

const HIGH = [{ type: "CVSS_V3", score: "CVSS:3.1/AV:N/AC:L/PR:N/UI:N/S:U/C:N/I:N/A:H" }];
const COMMIT = "a".repeat(40);
const RECORDS = [
  advisory("PYSEC-1", "core", ["1.0"], "1.1", { aliases: ["CVE-1"], details: "A long\naccount." }),
  advisory("GHSA-1", "core", ["1.0"], "1.1", {
    aliases: ["CVE-1"],
    summary: "Hangs on bad input",
    severity: HIGH,
  }),
  advisory("PYSEC-2", "core", ["1.0"], undefined, { details: "Leaks \u001b[31mmemory" }),
  advisory("PYSEC-3", "web", ["1.0"], "2.0", { withdrawn: "2024-01-01T00:00:00Z" }),
  advisory("MAL-1", "tool", ["1.0"], undefined, { summary: "Steals tokens" }),
  advisory("OSV-1", "fork", [COMMIT]),
];
const project = (rest = ""): string =>
  pyproject({ dependencies: ["web"] }, `[dependency-groups]\ndev = ["tool; os_name == 'nt'"]\n\n${rest}`);

interface Report {
  readonly checked: number;
  readonly findings: { id: string }[];
  readonly ignored: object[];
  readonly unchecked: object[];
}

let box: Sandbox;
let index: Index;
let osv: OsvServer;
const audit = (...args: string[]): Promise<Outcome> => box.tpdm("audit", "--service-url", osv.url, ...args);
const reportOf = ({ stdout }: Outcome): Report => JSON.parse(stdout);
const idsOf = (outcome: Outcome): string[] => reportOf(outcome).findings.map(({ id }) => id);
const sentNames = (): unknown[] => osv.batches.flat().map((query) => query.package?.name ?? query.commit);

/** A lockfile as another tool would write it, with no project behind it. */
function pylock(packages: readonly string[]): string {
  return `lock-version = "1.0"\ncreated-by = "test"\n${packages.map((text) => `[[packages]]\n${text}\n`).join("")}`;
}

beforeAll(async () => {
  index = await startIndex([
    { name: "web", version: "1.0", requires: ["core"] },
    { name: "core", version: "1.0" },
    { name: "tool", version: "1.0" },
  ]);
  box = createSandbox({
    index,
    files: { "pyproject.toml": project(), "all.zip": await zipRecords(RECORDS) },
  });
  await box.ok("lock");
});

beforeEach(async () => {
  osv = await startOsv(RECORDS);
  box.write("pyproject.toml", project());
});

describe("the report", () => {
  test("has one entry for each flaw, with malware first and nothing withdrawn", async () => {
    const { code, stdout, stderr } = await audit();
    expect(code).toBe(1);
    expect(stdout + stderr).toMatchInlineSnapshot(`
      "tool 1.0
        needed by demo[dev] > tool
        malware  MAL-1  no fix is known
            Steals tokens

      core 1.0
        needed by demo > web > core
        high 7.5  GHSA-1 (CVE-1, PYSEC-1)  fixed in 1.1
            Hangs on bad input
        unrated  PYSEC-2  no fix is known
            Leaks �[31mmemory

      Audited 3 packages: 3 findings in 2 packages
      "
    `);
  });

  test("follows the group flags, and comes as JSON", async () => {
    expect(reportOf(await audit("--prod", "--json", "--ignore", "pysec-2"))).toEqual({
      checked: 2,
      findings: [
        {
          kind: "vulnerability",
          package: "core",
          version: "1.0",
          id: "GHSA-1",
          aliases: ["CVE-1", "PYSEC-1"],
          severity: "high",
          score: 7.5,
          summary: "Hangs on bad input",
          fixed_in: "1.1",
          url: null,
          paths: [["demo", "web", "core"]],
        },
      ],
      ignored: [expect.objectContaining({ id: "PYSEC-2" })],
      unchecked: [],
    });
  });

  test("comes as SARIF, which points at the package in the lockfile", async () => {
    const { code, stdout } = await audit("--sarif", "--prod");
    const [run] = JSON.parse(stdout).runs;
    const startLine = box.read("pdm.lock").split("\n").indexOf('name = "core"') + 1;
    expect(code).toBe(1);
    expect(run.tool.driver.rules[0]).toMatchObject({
      id: "GHSA-1",
      properties: { "security-severity": "7.5" },
    });
    expect(run.results[0]).toMatchObject({
      ruleId: "GHSA-1",
      level: "error",
      locations: [{ physicalLocation: { artifactLocation: { uri: "pdm.lock" }, region: { startLine } } }],
    });
  });

  test("is the same from --db, which makes no request", async () => {
    const online = await audit("--json");
    index.requests.length = 0;
    expect((await box.tpdm("audit", "--db", "all.zip", "--json")).stdout).toBe(online.stdout);
    expect(index.requests).toEqual([]);
  });
});

describe("ignores", () => {
  test("that match nothing get a warning, unless the index that could tell was not asked", async () => {
    box.write("pyproject.toml", project('[tool.tpdm.audit]\nignore = ["CVE-404", "archived:web"]'));
    const { stderr } = await box.tpdm("audit", "--db", "all.zip", "--ignore", "CVE-1,CVE-405");
    expect(stderr.split("\n").filter((line) => line.startsWith("warning:"))).toEqual([
      "warning: the ignore of CVE-404 in [tool.tpdm.audit] matches no finding",
      "warning: --ignore CVE-405 matches no finding",
    ]);
  });

  test("match any alias, and stop on the day that they expire", async () => {
    const table = (day: string): string =>
      project(
        `[tool.tpdm.audit]\nignore = ["PYSEC-2", { id = "CVE-1", reason = "Not reachable", expires = ${day} }]`,
      );
    box.write("pyproject.toml", table("2999-01-01"));
    const ignored = await audit("--prod");
    expect(ignored.code).toBe(0);
    expect(ignored.stderr).toContain("Ignored GHSA-1 in core 1.0 until 2999-01-01: Not reachable");
    const today = new Date().toISOString().slice(0, 10);
    box.write("pyproject.toml", table(today));
    const lapsed = await audit("--prod", "--json");
    expect([lapsed.code, idsOf(lapsed)]).toEqual([1, ["GHSA-1"]]);
    expect(lapsed.stderr).toContain(`the ignore of CVE-1 expired on ${today}`);
  });

  test.each([
    ['[{ id = "A", expires = "2030-02-30" }]', 3, "ignore[0].expires must be a date"],
    ['[{ id = "A", until = 2030-01-01 }]', 3, "use id, reason or expires"],
    ['[{ reason = "why" }]', 3, "ignore[0].id is missing"],
    ['["CVE-9"]', 1, "the ignore of CVE-9 in [tool.tpdm.audit] matches no finding"],
  ])("%s is pointed out", async (ignore, exitCode, message) => {
    box.write("pyproject.toml", project(`[tool.tpdm.audit]\nignore = ${ignore}`));
    expect(await audit()).toMatchObject({ code: exitCode, stderr: expect.stringContaining(message) });
  });
});

describe("the service", () => {
  test("is asked again for just the queries that have more pages", async () => {
    osv.pageSize = 2;
    expect(idsOf(await audit("--json"))).toEqual(["MAL-1", "GHSA-1", "PYSEC-2"]);
    expect(osv.batches.map((batch) => batch.length)).toEqual([3, 3, 1]);
  });

  test("gets at most 1,000 queries at a time", async () => {
    const names = [...Array.from({ length: 1000 }, (_, i) => `p${i}`), "core"];
    const entries = names.map(
      (name) =>
        `name = "${name}"\nversion = "1.0"\narchive = { url = "${index.origin}/${name}-1.0.tar.gz", hashes = { sha256 = "00" } }\ndependencies = []`,
    );
    box.write("pylock.big.toml", pylock(entries));
    const outcome = await audit("-L", "pylock.big.toml", "--include-private", "--json");
    expect(idsOf(outcome)).toEqual(["GHSA-1", "PYSEC-2"]);
    expect(osv.batches.map((batch) => batch.length)).toEqual([1000, 1]);
  });

  test("may have nothing to report", async () => {
    osv = await startOsv([]);
    expect(await audit()).toMatchObject({ code: 0, stdout: "", stderr: "Audited 3 packages: no findings\n" });
  });

  test("is tried again after a passing failure", async () => {
    osv.override = () => (osv.requests.length === 1 ? [503, ""] : undefined);
    expect(idsOf(await audit("--json"))).toHaveLength(3);
  });

  test.each([
    ["/v1/querybatch", 500, "", "the server answered HTTP 500"],
    ["/v1/querybatch", 200, "{}", "one OSV result for each package"],
    ["/v1/querybatch", 200, '{"results":[{}]}', "one OSV result for each package"],
    ["/v1/querybatch", 200, "<html>Sign in</html>", "one OSV result for each package"],
    [
      "/v1/querybatch",
      200,
      JSON.stringify({ results: Array(3).fill({ next_page_token: "x" }) }),
      "without end",
    ],
    ["/v1/vulns/GHSA-1", 404, "", "the server answered HTTP 404"],
    ["/v1/vulns/GHSA-1", 200, "{}", "is not an OSV record"],
  ])("answering %s with %i %s is exit code 3", async (path, status, body, message) => {
    osv.override = (asked) => (asked === path ? [status, body] : undefined);
    await box.ok("config", "request_retries", "1");
    expect(await audit()).toMatchObject({ code: 3, stdout: "", stderr: expect.stringContaining(message) });
  });

  test.each([
    ["--service-url http://127.0.0.1:1", 3, "the audit is incomplete"],
    ["--service-url http://127.0.0.1:1 --offline", 3, "give --db the file"],
    ["--db none.zip", 3, "there is no such file"],
    ["--db pdm.lock", 3, "pdm.lock"],
    ["--db empty.zip", 3, "holds no OSV records for PyPI"],
    ["--db all.zip --service-url http://127.0.0.1:1", 2, "cannot be used together"],
    ["--db all.zip --dry-run", 2, "needs --fix"],
  ])("audit %s exits with %i", async (line, code, message) => {
    box.write("empty.zip", await zipRecords([]));
    const outcome = await box.tpdm("audit", ...line.split(" "));
    expect(outcome).toMatchObject({ code, stdout: "", stderr: expect.stringContaining(message) });
  });
});

describe("the sources", () => {
  test("keep a private name from the service, even where a stranger has published it too", async () => {
    const own = await startIndex([
      { name: "core", version: "1.0", summary: "Ours" },
      { name: "secret", version: "1.0" },
    ]);
    const sources = `[tool.pdm.resolution]\nrespect-source-order = true\n
[[tool.pdm.source]]\nname = "own"\nurl = "${own.url}"\n\n[[tool.pdm.source]]\nname = "pypi"\nurl = "${index.url}"\n`;
    const other = createSandbox({
      files: { "pyproject.toml": pyproject({ dependencies: ["web", "secret"] }, sources) },
    });
    await other.ok("lock");
    const { stdout } = await other.ok("audit", "--service-url", osv.url);
    expect(sentNames()).toEqual(["web"]);
    expect(stdout).toBe(
      'Not checked: it comes from the private source "own"; --include-private sends its name\n  core 1.0, secret 1.0\n',
    );
    expect((await other.tpdm("audit", "--service-url", osv.url, "--strict")).code).toBe(1);
    await own.close();
    await other.ok("audit", "--service-url", osv.url);
    expect(new Set(sentNames())).toEqual(new Set(["web"]));
    expect((await other.tpdm("audit", "--service-url", osv.url, "--include-private")).code).toBe(1);
    expect(sentNames()).toContain("secret");
  });

  test("that only the lockfile names are private too", async () => {
    const wheel = '{ url = "http://127.0.0.1:1/secret-1.0-py3-none-any.whl", hashes = { sha256 = "00" } }';
    box.write("pylock.other.toml", pylock([`name = "secret"\nversion = "1.0"\nwheels = [${wheel}]`]));
    index.requests.length = 0;
    const { stdout } = await audit("-L", "pylock.other.toml");
    expect(stdout).toContain("it comes from 127.0.0.1:1, which is not among the project's sources");
    expect([sentNames(), index.requests]).toEqual([[], []]);
  });

  test("of a repository and a directory leave them unchecked, but for the commit", async () => {
    const vcs = `vcs = { type = "git", url = "${index.origin}/fork.git", commit-id = "${COMMIT}" }`;
    const entries = [
      `name = "fork"\n${vcs}\ndependencies = []`,
      'name = "lib"\ndirectory = { path = "lib" }\ndependencies = []',
    ];
    box.write("pylock.links.toml", pylock(entries));
    const outcome = await audit("-L", "pylock.links.toml", "--json");
    expect(sentNames()).toEqual([COMMIT]);
    expect(reportOf(outcome)).toMatchObject({
      checked: 0,
      findings: [{ id: "OSV-1" }],
      unchecked: [{ package: "fork" }, { package: "lib" }],
    });
  });

  test("tell of yanked releases and of project statuses, in JSON and in HTML", async () => {
    osv = await startOsv([]);
    await index.add({ name: "core", version: "1.0", yanked: "broken" });
    const pages: Record<string, string> = {
      "/simple/web/": JSON.stringify({
        files: [],
        "project-status": { status: "quarantined", reason: "reported" },
      }),
      "/simple/tool/": `<meta name="pypi:project-status" content="archived"><a href="x/tool-1.0-py3-none-any.whl">x</a>`,
    };
    index.options.intercept = ({ url = "" }, response) => url in pages && Boolean(response.end(pages[url]));
    const outcome = await audit("--json");
    expect([outcome.code, reportOf(outcome).findings]).toMatchObject([
      1,
      [
        { id: "quarantined:web", summary: "The index has quarantined the project as unsafe: reported" },
        { id: "yanked:core", summary: "The release was yanked: broken" },
        { id: "archived:tool" },
      ],
    ]);
    expect((await audit("--ignore", "quarantined:web,yanked:core,archived:tool")).code).toBe(0);
    expect(idsOf(await box.tpdm("audit", "--db", "all.zip", "--check-index", "--json"))).toContain(
      "yanked:core",
    );
  });

  test("being down leaves the advisories checked, and says what was not", async () => {
    await index.close();
    const { code, stdout } = await audit();
    expect(code).toBe(1);
    expect(stdout).toMatch(
      /GHSA-1.*Not checked for yanks or project status: the source "pypi" could not be read/s,
    );
  });
});
