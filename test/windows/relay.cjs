// Runs inside Wine, and starts programs there for the tests. Node cannot write to a Unix pipe under Wine and
// Python cannot inherit a Unix file, so each program gets Windows pipes from here.
//
// It connects to the port in its argument, and reads one request from each line of JSON.
const { spawn } = require("node:child_process");
const { connect } = require("node:net");
const { createInterface } = require("node:readline");

const socket = connect(Number(process.argv[2]), "127.0.0.1").on("close", () => process.exit());

createInterface({ input: socket }).on("line", (line) => {
  const { id, program, args, cwd, env } = JSON.parse(line);
  const child = spawn(program, args, {
    cwd,
    env: { ...process.env, ...env },
    stdio: ["ignore", "pipe", "pipe"],
  });
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) {
    child[name].setEncoding("utf8").on("data", (text) => {
      output[name] += text;
    });
  }
  child.on("error", (error) => {
    output.stderr += error.message;
  });
  child.on("close", (code) => socket.write(`${JSON.stringify({ id, code, signal: null, ...output })}\n`));
});
