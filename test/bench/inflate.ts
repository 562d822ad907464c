/** `npm run bench:inflate -- WHEEL...` compares the CPU time of the two ways to inflate, on the executable's runtime. */
import { inflateInPlace } from "../../src/store/inflate-in-place.js";
import { ZipFile } from "../../src/store/zip.js";

const RUNS = 5;
const WAYS = { "zlib's handle": inflateInPlace, "zlib's functions": (): undefined => undefined };

const wheels = process.argv.slice(2);
if (wheels.length === 0) {
  console.error("error: name some wheels, such as those that `tpdm download` fetches for a workload");
  process.exit(2);
}

for (const [name, inPlace] of Object.entries(WAYS)) {
  const start = process.cpuUsage();
  for (let run = 0; run < RUNS; run++) {
    for (const wheel of wheels) {
      const zip = new ZipFile(wheel, wheel, { inPlace });
      for (const entry of zip.entries) await zip.copy(entry, () => {});
      zip.close();
    }
  }
  const { user, system } = process.cpuUsage(start);
  console.log(`${name}: ${((user + system) / 1e6 / RUNS).toFixed(2)} s of CPU time`);
}
