/** Wires the network, the cache, the sources and the builder together, as the project configures them. */

import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import type { Builder, SourceTree } from "../../build/builder.js";
import { type Host, HttpClient } from "../../http/client.js";
import { parseAddress } from "../../http/credentials.js";
import { withoutQuery } from "../../http/failures.js";
import { declaredGroups, groupRequirements } from "../../project/groups.js";
import { locksBuildRequirements } from "../../project/resolution.js";
import { plainSource, type Source } from "../../project/sources.js";
import { expandUrl } from "../../sources/expand-url.js";
import { Finder } from "../../sources/finder.js";
import type { SourceAddress } from "../../sources/index-source.js";
import { MetadataReader } from "../../sources/metadata-reader.js";
import { WheelProvider, type WheelProviderTools } from "../../sources/wheel-provider.js";
import { parseLink } from "../../standards/link.js";
import { Store } from "../../store/store.js";
import { lazy } from "../../support/async.js";
import { expandHome, expandVariables } from "../../support/environment.js";
import { TpdmError } from "../../support/errors.js";
import { sha256 } from "../../support/hash.js";
import { BuildRules } from "../build-rules.js";
import type { Context } from "../context.js";
import { projectInterpreter } from "../environments/environment.js";
import { rulesOf, sourcesOf } from "../package-settings.js";
import type { ServiceOptions, Services } from "../service-types.js";
import { buildSurroundings } from "./build-surroundings.js";

/** `withServices` is the way to use it, since that also closes them. */
export function openServices(context: Context, options: ServiceOptions): Services {
  const { config, env, offline, reporter, signal } = context;
  const project = context.workspace.root;
  const extra = (options.findLinks ?? []).map((url) =>
    plainSource(withoutQuery(url), url.includes("://") ? url : resolve(context.cwd, url), "find_links"),
  );
  const sources = [...(options.noIndex ? [] : sourcesOf(context)), ...extra].map((source) =>
    locate(source, context),
  );
  const store = new Store(context.cacheFolder);
  const caCerts = config.get("pypi.ca_certs");
  const http = new HttpClient({
    env,
    reporter,
    signal,
    offline,
    timeoutSeconds: config.get("request_timeout"),
    retries: config.get("request_retries"),
    hosts: sources,
    askCredentials: context.askCredentials,
    tls: { caCerts: caCerts && pathSetting(caCerts, context) },
  });
  const finder = new Finder(
    sources,
    rulesOf(context).respectSourceOrder,
    {
      http,
      store,
      reporter,
      revalidate: options.revalidate ?? false,
      projectNames: lazy(() =>
        groupRequirements(project, [...declaredGroups(project).keys()]).flatMap(({ requirement }) =>
          requirement.link ? [] : (requirement.name ?? []),
        ),
      ),
    },
    rulesOf(context).sourcePins,
  );
  const interpreter = lazy(async () => options.interpreter ?? projectInterpreter(context));
  const builds = new BuildRules(context, store, !options.noIsolation && config.get("build_isolation"));

  /** `chain` is the builds that are waiting for these services to supply their requirements. */
  const wire = (chain: readonly SourceTree[]): Services => {
    // Settings are meant for the user's packages, not for the tools that build them.
    const configSettings = (chain.length === 0 && options.configSettings) || {};
    const builder = lazy(async (): Promise<Builder> => {
      const [{ Builder }, { provideBuildEnvironment }] = await Promise.all([
        import("../../build/builder.js"),
        import("./build-environment.js"),
      ]);
      return new Builder({
        recipeFor: (name) => builds.recipeFor(name, configSettings),
        store,
        env,
        reporter,
        signal,
        provideEnvironment: async (requires, tree) =>
          builds.isIsolated(tree.name)
            ? provideBuildEnvironment(context, wire([...chain, tree]), {
                requires,
                tree,
                chain,
                interpreter: await interpreter(),
              })
            : (await import("./extra-build-requirements.js")).environmentForBuild(context, builds, tree),
      });
    });
    const buildSettings = async (name: string | undefined): Promise<string[]> => {
      const digest = await builds.digestOf(name, interpreter);
      return digest ? [digest] : [];
    };
    const buildVariant = async (name: string | undefined): Promise<string> => {
      const isIsolated = builds.isIsolated(name);
      const pins =
        isIsolated && locksBuildRequirements(project)
          ? await (await import("./select-build-requirements.js")).lockedTools(
              context,
              name,
              await interpreter(),
            )
          : [];
      return JSON.stringify([
        Object.entries(configSettings).sort(),
        isIsolated,
        ...pins,
        ...(await buildSettings(name)),
      ]);
    };
    const metadataInputs = async (name: string | undefined): Promise<string[]> => {
      const { variables, installed } = await buildSurroundings(context, builds, name);
      const given = [configSettings, variables, installed].flatMap((each) => Object.entries(each).sort());
      return [...(await buildSettings(name)), ...(given.length > 0 ? [sha256(JSON.stringify(given))] : [])];
    };
    const tools: WheelProviderTools = {
      http,
      store,
      root: project.root,
      env,
      offline,
      reporter,
      signal,
      builder,
      interpreter,
      buildVariant,
      metadataInputs,
      buildSurroundings: (name) => buildSurroundings(context, builds, name),
    };
    const wheels = new WheelProvider(tools);
    return { http, store, finder, wheels, builds, builder, metadata: new MetadataReader(wheels, tools) };
  };
  return wire([]);
}

function pathSetting(path: string, { env, workspace }: Context): string {
  return resolve(workspace.root.root, expandHome(expandVariables(path, env), env));
}

/** Expands a source's text, and takes its credentials out of its address. */
function locate(source: Source, context: Context): Host & SourceAddress {
  const { env } = context;
  const expanded = expandUrl(source.url, context.workspace.root.root, env);
  const link = /^file:/i.test(expanded) ? parseLink(expanded) : undefined;
  const path = link?.kind === "path" ? link.path : /^[a-z][\w+.-]+:/i.test(expanded) ? undefined : expanded;
  const text = path ? pathToFileURL(pathSetting(path, context)).href : expanded;
  const address = /^(https?|file):/i.test(text) && parseAddress(text);
  if (!address) {
    const hint = source.url.includes("${")
      ? "check that the variables in it are set"
      : source.url.includes("@")
        ? 'percent-encode any "/", "?" or "#" in the credentials'
        : undefined;
    throw new TpdmError(
      "invalid-url",
      `source "${source.name}": "${source.url}" is not an HTTP address or a path`,
      { hint },
    );
  }
  const { url, login } = address;
  const username = login?.username ?? (source.username && expandVariables(source.username, env));
  const password = login?.password ?? (source.password && expandVariables(source.password, env));
  for (const [, variable = ""] of [source.url, source.username, source.password]
    .join()
    .matchAll(/\$\{([^}]+)\}/g)) {
    if (password || variable === "PROJECT_ROOT" || env[variable] !== undefined) continue;
    const message = `source "${source.name}" uses the variable ${variable}, which is not set`;
    context.reporter({ kind: "warning", message });
  }
  const [caCerts, clientCert, clientKey] = [source.caCerts, source.clientCert, source.clientKey].map(
    (path) => path && pathSetting(path, context),
  );
  return {
    ...source,
    url: url.href,
    writtenUrl: source.url,
    login: username || password ? { username: username ?? "", password: password || undefined } : undefined,
    tls: { verifySsl: source.verifySsl, caCerts, clientCert, clientKey },
  };
}
