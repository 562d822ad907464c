// Preloaded into tpdm, it sends the process a signal just before its Nth change to the disk, so a test can
// stop it at an exact moment. Without a moment, it prints how many changes there were.
const fs = require("node:fs");

const { INTERRUPT_AT, INTERRUPT_WITH = "SIGKILL", INTERRUPT_CALLS } = process.env;
const CHANGES = "copyFile,link,mkdir,rename,rmdir,symlink,unlink,write,writeFile";
let calls = 0;

for (const name of (INTERRUPT_CALLS ?? CHANGES).split(",").map((call) => `${call}Sync`)) {
  const original = fs[name];
  fs[name] = (...args) => {
    if (++calls === Number(INTERRUPT_AT)) process.kill(process.pid, INTERRUPT_WITH);
    return original(...args);
  };
}
if (!INTERRUPT_AT) process.on("exit", () => console.log(calls));
