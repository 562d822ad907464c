/** Runs the resolver on releases in memory, fast enough for thousands of generated cases. */
import { createFileFilter, targetMarker } from "../../src/lockfile/target.js";
import { DEFAULT_POLICY } from "../../src/resolver/request.js";
import { resolveSides } from "../../src/resolver/resolve-sides.js";
import { openListing } from "../../src/sources/listing.js";
import { packListing } from "../../src/sources/pack-listing.js";
import { ALWAYS } from "../../src/standards/marker/diagram.js";
import { parseRequirement } from "../../src/standards/requirement.js";
import { silent } from "../../src/support/events.js";

export async function resolveInMemory(requires, releases, options = {}) {
  return (await resolveSidesInMemory(requires, releases, options)).packages;
}

export function resolveSidesInMemory(
  requires,
  releases,
  { python = ">=3.10", policy = {}, trustsPrevious, groups = {}, conflicts = [], ...rest } = {},
) {
  const fileName = ({ name, version }) => `${name}-${version}-py3-none-any.whl`;
  const listings = new Map();
  const listing = async (name) => {
    const files = releases
      .filter((release) => release.name === name)
      .map((release) => ({
        name: fileName(release),
        url: `https://example.org/${fileName(release)}`,
        hash: "sha256:00",
        requiresPython: release.requiresPython ?? "",
      }));
    const packed = packListing({ base: "", files }, name);
    if (!listings.has(name)) listings.set(name, openListing(packed));
    return listings.get(name);
  };
  const ofFile = async (_, file) => {
    const {
      name,
      version,
      requires: plain = [],
      extras = {},
    } = releases.find((release) => fileName(release) === file.name);
    const conditional = (line, extra) =>
      line.includes(";")
        ? `${line.replace(";", "; (")}) and extra == "${extra}"`
        : `${line}; extra == "${extra}"`;
    const optional = Object.entries(extras).flatMap(([extra, lines]) =>
      lines.map((line) => conditional(line, extra)),
    );
    return {
      name,
      version,
      summary: "",
      requiresPython: "",
      requiresDist: [...plain, ...optional],
      providesExtra: Object.keys(extras),
    };
  };
  const target = { requiresPython: python };
  const lists = { default: requires, ...groups };
  return resolveSides(
    {
      requirements: Object.entries(lists).flatMap(([group, lines]) =>
        lines.map((line) => ({ requirement: parseRequirement(line), groups: [group] })),
      ),
      targets: [
        {
          region: targetMarker(target),
          known: {},
          label: ALWAYS,
          trustsPrevious,
          acceptsFile: createFileFilter(target),
        },
      ],
      policy: { ...DEFAULT_POLICY, ...policy },
      ...rest,
    },
    { groups: Object.keys(lists), conflicts },
    {
      finder: { listing, ordinarySourceNames: async () => ["pypi"] },
      metadata: { ofFile, knownNames: () => [] },
      http: { isActive: false },
      root: "/",
      reporter: silent,
    },
  );
}
