import { expect, test } from "vitest";
import { parseRequirement } from "../../src/standards/requirement.js";
import { resolveInMemory } from "../helpers/memory-index.js";

const release = (text, ...requires) => ({ name: text.split(" ")[0], version: text.split(" ")[1], requires });
const many = (name, count, requires) =>
  Array.from({ length: count }, (_, i) => release(`${name} 1.${i}`, ...requires(i)));

async function failure(requires, releases, options) {
  const error = await resolveInMemory(requires, releases, options).catch((thrown) => thrown);
  return [error.message, error.detail, error.hint].join("\n--\n");
}

test("a clash is told from the project down, with versions merged", async () => {
  const releases = [
    ...many("a", 30, () => ["c>=2"]),
    release("b 1", "d"),
    release("d 1", "c<2"),
    release("c 1"),
    release("c 2"),
  ];
  expect(await failure(["a", "b"], releases)).toMatchInlineSnapshot(`
    "the requirements cannot all be met
    --
    The project requires a and b.
    a 1.0 to 1.29 require c>=2.
    b 1 requires d.
    d 1 requires c<2.
    No usable version of c meets all of these.
    --
    loosen or remove the requirement on a or b
    if a bound is too strict, set c in [tool.pdm.resolution.overrides]"
  `);
});

test("many different ranges are told as one", async () => {
  const releases = [
    ...many("a", 30, (i) => [`b==1.${i}`]),
    ...many("b", 30, () => ["c>=2"]),
    release("c 1"),
    release("c 2"),
  ];
  expect(await failure(["a", "c<2"], releases)).toMatchInlineSnapshot(`
    "the requirements cannot all be met
    --
    The project requires a and c<2.
    a 1.0 to 1.29 require between b==1.0 and b==1.29.
    b 1.0 to 1.29 require c>=2.
    No usable version of c meets all of these.
    --
    loosen or remove the requirement on a or c
    if a bound is too strict, set c in [tool.pdm.resolution.overrides]"
  `);
});

test("a bound on Python is named, with the Pythons that fail", async () => {
  const releases = [
    release("a 1"),
    { ...release("a 2"), requiresPython: ">=3.11" },
    { ...release("a 3"), requiresPython: ">=3.12" },
  ];
  expect(await failure(["a>=2"], releases)).toMatchInlineSnapshot(`
    "the requirements cannot all be met where python_version == "3.10"
    --
    The project requires a>=2.
    a 2 and 3 need Python 3.11 or newer, and requires-python includes 3.10.
    --
    raise requires-python to ">=3.11", or give the requirement the marker python_full_version >= "3.11""
  `);
});

test("a typo gets the near name", async () => {
  expect(await failure(["reqeusts"], [])).toMatchInlineSnapshot(`
    "the package reqeusts was not found
    --
    The project requires reqeusts.
    There is no package reqeusts: it is not in the source pypi.
    --
    did you mean "requests"?"
  `);
});

test("a range without releases gets the newest", async () => {
  expect(
    await failure(["a"], [release("a 1", "b>=5"), release("b 1"), release("b 2")]),
  ).toMatchInlineSnapshot(`
    "the requirements cannot all be met
    --
    The project requires a.
    a 1 requires b>=5.
    No release of b matches >=5; the newest is 2.
    --
    loosen or remove the requirement on a"
  `);
});

test("a forbidden pre-release is named", async () => {
  const policy = { allowsPrereleases: () => false };
  expect(await failure(["a>1"], [release("a 1"), release("a 2b1")], { policy })).toMatchInlineSnapshot(`
    "the requirements cannot all be met
    --
    The project requires a>1.
    a 2b1 is a pre-release.
    --
    allow pre-releases with --pre or allow-prereleases, or require a>=2b1"
  `);
});

test("a constraint is named", async () => {
  const policy = { constraints: [parseRequirement("b<2")] };
  expect(
    await failure(["a"], [release("a 1", "b>=2"), release("b 1"), release("b 2")], { policy }),
  ).toMatchInlineSnapshot(`
    "the requirements cannot all be met
    --
    The project requires a.
    a 1 requires b>=2.
    A constraint allows only b<2.
    No usable version of b meets all of these.
    --
    loosen or remove the requirement on a
    if a bound is too strict, set b in [tool.pdm.resolution.overrides]"
  `);
});

test("a clash on one platform says which", async () => {
  const releases = [release("a 1"), release("a 2"), release("b 1", "a<2")];
  expect(await failure(['a>=2; sys_platform == "linux"', "b"], releases)).toMatchInlineSnapshot(`
    "the requirements cannot all be met where sys_platform == "linux"
    --
    The project requires a>=2 (where sys_platform == "linux") and b.
    b 1 requires a<2.
    No usable version of a meets all of these.
    --
    loosen or remove the requirement on a or b
    if a bound is too strict, set a in [tool.pdm.resolution.overrides]"
  `);
});
