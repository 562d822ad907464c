/** Starts the CLI in the executable. The npm package starts it from `bin/tpdm.cjs`. */
import { recordDescriptors } from "../support/runtime/own-process.js";
import { main } from "./main.js";

recordDescriptors();
void main(process.argv.slice(2));
