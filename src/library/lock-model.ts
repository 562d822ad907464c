/** Converts between the public `Lock` and the internal model. Fields that the public type omits are kept. */
import { knownStrategies, type Lock as Model } from "../lockfile/lock.js";
import { isValidName, normalizeName } from "../standards/name.js";
import { TpdmError } from "../support/errors.js";
import type { Lock } from "./lock-data.js";

/** The model reads its file lists on first use; a copy has them as plain values. */
export function fromModel(lock: Model): Lock {
  return { ...lock, packages: lock.packages.map((entry) => ({ ...entry })) };
}

export function toModel(lock: Lock): Model {
  if (!Array.isArray(lock?.packages) || !["pdm", "pylock"].includes(lock.format)) {
    throw new TpdmError("usage", "that value is not a Lock", {
      hint: "pass what `readLock`, `resolve` or `resolveRequirements` gave",
    });
  }
  const packages = lock.packages.map((entry, i) => {
    if (isValidName(entry.name ?? "")) return { ...entry, name: normalizeName(entry.name) };
    throw new TpdmError("usage", `the Lock's packages[${i}].name is not a package name`);
  });
  return { ...(lock as Model), strategies: knownStrategies(lock.strategies), packages };
}
