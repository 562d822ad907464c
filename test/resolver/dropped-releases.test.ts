import { expect, test } from "vitest";
import { resolveInMemory } from "../helpers/memory-index.js";

const release = (text, ...requires) => ({ name: text.split(" ")[0], version: text.split(" ")[1], requires });
const versions = async (...input) =>
  (await resolveInMemory(...input)).map(({ name, version }) => `${name} ${version}`);
const LIB = [release("lib 1.0"), release("lib 2.0a1")];

test("a dependency's bound on a pre-release takes none while a final release will do", async () => {
  expect(await versions(["a"], [release("a 1", "lib>=0.5a1"), ...LIB])).toEqual(["a 1", "lib 1.0"]);
});

test("such a bound admits a pre-release once the final releases are ruled out", async () => {
  const releases = [
    release("a 1", "lib>=0.5a1"),
    release("b 1", "lib!=1.0"),
    release("lib 3.0", "gone"),
    ...LIB,
  ];
  expect(await versions(["a", "b"], releases)).toEqual(["a 1", "b 1", "lib 2.0a1"]);
});

test("the project's own bound on a pre-release admits them", async () => {
  expect(await versions(["lib>=0.5a1"], LIB)).toEqual(["lib 2.0a1"]);
});

test("a release that was dropped admits no pre-release", async () => {
  const releases = [
    release("a 1", "lib"),
    release("a 2", "lib>=0.5a1", "gone"),
    release("lib 0.9"),
    release("lib 1.0", "gone"),
    release("lib 2.0a1"),
  ];
  expect(await versions(["a"], releases)).toEqual(["a 1", "lib 0.9"]);
});

test("a release that was dropped causes no split", async () => {
  const releases = [
    release("a 1"),
    release("a 2", 'b; sys_platform == "linux"', 'c<2; sys_platform != "linux"', "d"),
    release("b 1", "c>=2"),
    release("d 1", "gone"),
    release("c 1"),
    release("c 2"),
  ];
  expect(await versions(["a", "c"], releases)).toEqual(["a 1", "c 2"]);
});
