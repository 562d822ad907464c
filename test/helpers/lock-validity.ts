/** Judges a lock environment by environment, with none of the resolver's own reasoning. */
import { evaluateMarker, parseMarker } from "../../src/standards/marker/expression.js";
import { parseRequirement } from "../../src/standards/requirement.js";
import { admits, parseSpecifier } from "../../src/standards/specifier.js";
import { parseVersion } from "../../src/standards/version.js";

const SYSTEMS = [
  { sys_platform: "linux", platform_system: "Linux", os_name: "posix", platform_machine: "x86_64" },
  { sys_platform: "darwin", platform_system: "Darwin", os_name: "posix", platform_machine: "arm64" },
  { sys_platform: "win32", platform_system: "Windows", os_name: "nt", platform_machine: "AMD64" },
  { sys_platform: "freebsd14", platform_system: "FreeBSD", os_name: "posix", platform_machine: "amd64" },
];
const PYTHONS = ["3.9.0", "3.9.21", "3.10.0", "3.11.0", "3.12.0", "3.13.0", "3.14.0"];

export function environmentsFor(requiresPython) {
  const pythons = PYTHONS.filter((version) => admits(parseSpecifier(requiresPython), parseVersion(version)));
  return pythons.flatMap((version) =>
    SYSTEMS.map((system) => ({
      ...system,
      python_full_version: version,
      python_version: version.replace(/\.\d+$/, ""),
      implementation_name: "cpython",
      implementation_version: version,
      platform_python_implementation: "CPython",
      platform_release: "",
      platform_version: "",
    })),
  );
}

/** Follows the requirements through the releases that `pick` gives. Returns what is needed and what is wrong. */
export function follow(requires, environment, pick) {
  const needed = new Map();
  const faults = [];
  const visited = new Set();
  const queue = [...requires];
  for (const line of queue) {
    const { name, extras, specifier, marker } = parseRequirement(line);
    if (!evaluateMarker(marker, environment)) continue;
    const release = pick(name);
    if (!release || !admits(specifier, parseVersion(release.version))) {
      faults.push(`${line} is not met`);
      continue;
    }
    needed.set(name, release);
    const floor = /^>=(.+)/.exec(release.requiresPython ?? "")?.[1];
    if (floor && parseVersion(environment.python_full_version).key < parseVersion(floor).key)
      faults.push(`${name} needs Python ${floor}`);
    for (const extra of ["", ...extras].filter((each) => !visited.has(`${name} ${each}`))) {
      visited.add(`${name} ${extra}`);
      queue.push(...((extra ? release.extras?.[extra] : release.requires) ?? []));
    }
  }
  return { needed, faults };
}

/** In each environment, the entries must be exactly what the requirements need, in versions that meet them. */
export function lockFaults(entries, requires, releases, environments) {
  return environments.flatMap((environment) => {
    const active = entries.filter(
      ({ marker, extras }) => !extras?.length && evaluateMarker(marker && parseMarker(marker), environment),
    );
    const pick = (name) => {
      const file = active.find((entry) => entry.name === name)?.files[0];
      const stem = ({ version }) => `${name.replaceAll("-", "_")}-${version}`;
      return releases.find(
        (release) =>
          release.name === name &&
          [`${stem(release)}-`, `${stem(release)}.tar`].some((start) =>
            (file?.file ?? file?.name)?.startsWith(start),
          ),
      );
    };
    const { needed, faults } = follow(requires, environment, pick);
    if (active.length !== needed.size)
      faults.push(`it installs ${active.map(({ name }) => name)} and needs ${[...needed.keys()]}`);
    return faults.map((fault) => `${environment.sys_platform} ${environment.python_full_version}: ${fault}`);
  });
}
