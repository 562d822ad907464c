/** Starts the CLI in the executable. The npm package starts it from `bin/tpdm.cjs`. */
import { main } from "./main.js";

void main(process.argv.slice(2));
