// `npm run demo`: the main job, in a scratch folder that is deleted afterwards.
import { spawnSync } from "node:child_process";
import { appendFileSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const SCRIPT = `import flask

app = flask.Flask("demo")
app.get("/")(lambda: "Hello from a locked environment")
print(app.test_client().get("/").text)
`;

const scratch = mkdtempSync(join(tmpdir(), "tpdm-demo-"));
const cwd = join(scratch, "demo");
process.on("exit", () => rmSync(scratch, { recursive: true, force: true }));

function tpdm(...args) {
  console.log(`\n$ tpdm ${args.join(" ")}`);
  const program = fileURLToPath(new URL("../bin/tpdm.cjs", import.meta.url));
  // The demo must not install into an environment that the user has active.
  const env = { ...process.env, PDM_IGNORE_ACTIVE_VENV: "1" };
  const { status } = spawnSync(process.execPath, [program, ...args], { cwd, env, stdio: "inherit" });
  if (status !== 0) process.exit(status ?? 1);
}

mkdirSync(cwd);
tpdm("init", "-n");
tpdm("add", "flask", "requests[socks]");
writeFileSync(join(cwd, "hello.py"), SCRIPT);
appendFileSync(join(cwd, "pyproject.toml"), '\n[tool.pdm.scripts]\nhello = "python hello.py"\n');
tpdm("run", "hello");
tpdm("why", "urllib3");
