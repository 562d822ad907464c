import { expect, test } from "vitest";
import { type Config, loadConfig, withProjectConfig } from "../../src/project/config.js";
import { parseProject } from "../../src/project/project.js";
import { projectSources, type Source } from "../../src/project/sources.js";
import { IS_WINDOWS, type Variables } from "../../src/support/environment.js";
import { PLAIN_STYLE } from "../../src/support/text.js";
import { createSandbox } from "../helpers/sandbox.js";

interface Layers {
  readonly env?: Variables;
  readonly project?: string;
  readonly user?: string;
  readonly site?: string;
}

function configOf({ env, project = "", user = "", site = "" }: Layers): Config {
  const siteFile = IS_WINDOWS ? "site/pdm/pdm/config.toml" : "site/pdm/config.toml";
  const box = createSandbox({ files: { "pdm.toml": project, "user.toml": user, [siteFile]: site } });
  const places = {
    PDM_CONFIG_FILE: box.path("user.toml"),
    XDG_CONFIG_DIRS: box.path("site"),
    PROGRAMDATA: box.path("site"),
  };
  const variables = { ...places, ...env };
  return withProjectConfig(loadConfig(variables), box.project, variables);
}

const [project, user, site] = [2, 3, 4].map((seconds) => `request_timeout = ${seconds}`);

test.each<[string, Layers, number]>([
  ["a variable", { env: { PDM_REQUEST_TIMEOUT: "1" }, project, user, site }, 1],
  ["the project's file", { env: { PDM_REQUEST_TIMEOUT: "" }, project, user, site }, 2],
  ["the user's file", { user, site }, 3],
  ["the site's file", { site }, 4],
  ["the default", {}, 15],
])("%s wins over all that is below it", (_name, layers, expected) => {
  expect(configOf(layers).get("request_timeout")).toBe(expected);
});

test("a project cannot set what belongs to the user", () => {
  expect(configOf({ project: 'log_dir = "a"', user: 'log_dir = "b"' }).get("log_dir")).toBe("b");
});

test.each(["[venv]\nin_project = false", 'venv.in_project = "off"', '"venv.in_project" = "0"'])(
  "%j turns a setting off",
  (text) => {
    expect(configOf({ user: text }).get("venv.in_project")).toBe(false);
  },
);

test.each<[Layers, RegExp]>([
  [{ env: { PDM_REQUEST_TIMEOUT: "soon" } }, /^PDM_REQUEST_TIMEOUT must be a number/],
  [{ project: "request_timeout = -1" }, /pdm\.toml: request_timeout must be a number/],
])("a bad value is blamed on its place: %j", (layers, problem) => {
  expect(() => configOf(layers).get("request_timeout")).toThrow(problem);
});

const source = (name: string, more = ""): string =>
  `[[tool.pdm.source]]\nname = "${name}"\nurl = "https://example.org/${name}"\n${more}\n`;
const STORED = '[pypi.stored]\nurl = "https://example.org/stored"';

function sourcesOf(text: string, layers: Layers = {}): Source[] {
  return projectSources(parseProject("/project", { text, style: PLAIN_STYLE }), configOf(layers));
}

test.each<[string, Layers, string]>([
  ["", {}, "pypi"],
  [source("a") + source("b"), { user: STORED }, "pypi a b stored"],
  [source("a") + source("pypi"), {}, "a pypi"],
  [source("a"), { user: STORED, env: { PDM_IGNORE_STORED_INDEX: "1" } }, "a"],
  ["", { user: '[pypi.half]\nusername = "me"' }, "pypi"],
])("sources come in order of priority (%#)", (text, layers, expected) => {
  expect(
    sourcesOf(text, layers)
      .map(({ name }) => name)
      .join(" "),
  ).toBe(expected);
});

test("the configuration fills in what the project's source leaves out", () => {
  const stored = '[pypi.a]\nurl = "https://example.org/other"\npassword = "p"\nverify_ssl = "false"';
  expect(
    sourcesOf(source("a", 'username = "${USER}"\ninclude_packages = ["a-*"]'), { user: stored })[1],
  ).toMatchObject({
    url: "https://example.org/a",
    username: "${USER}",
    password: "p",
    verifySsl: false,
    include: ["a-*"],
    inProject: true,
  });
});

test.each([
  [source("a", 'type = "flat"'), 'tool.pdm.source[0].type must be "index" or "find_links"'],
  ['[[tool.pdm.source]]\nurl = "https://example.org"', "tool.pdm.source[0].name is missing"],
])("a bad source is refused (%#)", (text, problem) => {
  expect(() => sourcesOf(text)).toThrow(problem);
});
