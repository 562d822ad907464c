export { TpdmError } from "./support/errors.js";
