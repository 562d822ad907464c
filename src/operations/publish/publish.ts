/** Uploads a project's distributions for `tpdm publish`. Every file is read and signed before the first is sent. */
import { readFileSync } from "node:fs";
import { basename, relative } from "node:path";
import type { Context } from "../../engine/context.js";
import { reloadContext } from "../../engine/reload-context.js";
import { contextAfterHook, fireHook } from "../../engine/run/hooks.js";
import { encodeUpload, meansAlreadyThere } from "../../formats/upload-form.js";
import { HttpClient, type HttpResponse } from "../../http/client.js";
import { basicAuthorization, CredentialStore, type Credentials } from "../../http/credentials.js";
import { withoutQuery } from "../../http/failures.js";
import { projectName } from "../../project/project.js";
import { coreMetadata, type Headers } from "../../standards/metadata.js";
import { Store } from "../../store/store.js";
import { findProgram } from "../../support/environment.js";
import { TpdmError } from "../../support/errors.js";
import { reportStage } from "../../support/events.js";
import { readIfExists } from "../../support/files.js";
import { capture } from "../../support/process.js";
import { byteSize } from "../../support/words.js";
import { buildProject, distFolder, isDistributionOf } from "./build.js";
import { distributionsIn, readDistribution, signFile } from "./distribution-files.js";
import { findRepository, type Repository, type RepositoryOptions } from "./repository.js";
import { mintToken } from "./trusted-publishing.js";

export interface PublishOptions extends RepositoryOptions {
  readonly noBuild?: boolean | undefined;
  readonly dest?: string | undefined;
  readonly skipExisting?: boolean | undefined;
  readonly comment?: string | undefined;
  readonly sign?: boolean | undefined;
  /** The key to sign with. */
  readonly identity?: string | undefined;
}

interface Distribution {
  readonly path: string;
  readonly metadata: Headers;
}

const TOKEN_USER = "__token__";
/** An index checks a large file for minutes before it answers. */
const LEAST_TIMEOUT_SECONDS = 300;

/** Returns the pages of the new releases, where the index is known to have such. */
export async function publishProject(given: Context, options: PublishOptions = {}): Promise<string[]> {
  const { env, offline, reporter, signal } = given;
  if (offline) throw new TpdmError("offline", "nothing can be published while tpdm is offline");
  const ready = await contextAfterHook(given, "pre_publish");
  // A repository that is unknown is reported before the build, which takes time.
  findRepository(ready, options);
  if (!options.noBuild) await buildProject(ready, { dest: options.dest });
  // The build has hooks of its own, which may store the credentials.
  const context = await reloadContext(ready);
  const repository = findRepository(context, options);
  const distributions = await gather(context, options);

  const http = new HttpClient({
    env,
    reporter,
    signal,
    offline,
    timeoutSeconds: Math.max(LEAST_TIMEOUT_SECONDS, context.config.get("request_timeout")),
    retries: context.config.get("request_retries"),
    hosts: [{ url: repository.url, login: undefined, tls: repository.tls }],
    tls: {},
  });
  const pages = new Set<string>();
  try {
    const {
      url,
      login: { username },
    } = repository;
    const credentials = new CredentialStore([{ url, login: username ? { username } : undefined }], env, {
      reporter,
      signal,
      ask: context.askCredentials,
    });
    const login = await findCredentials(context, repository, http, credentials);
    for (const { path, metadata } of distributions) {
      const fileName = basename(path);
      const content = readFileSync(path);
      const signature = readIfExists(`${path}.asc`);
      const { contentType, body } = encodeUpload({ ...options, fileName, content, metadata, signature });
      const headers = { "content-type": contentType, authorization: basicAuthorization(login) };
      const response = await reportStage(reporter, `Uploading ${fileName}`, () =>
        http.fetch(repository.url, { method: "POST", headers, body }),
      );
      if (response.status < 300) {
        reporter({ kind: "notice", message: `Uploaded ${fileName} (${byteSize(content.length)})` });
        const { name, version } = coreMetadata(metadata);
        if (repository.website) pages.add(`${repository.website}/project/${name}/${version}/`);
      } else if (options.skipExisting && meansAlreadyThere(response.status, explanationOf(response)))
        reporter({ kind: "notice", message: `Skipped ${fileName}, which the index already has` });
      else throw http.tokens.hideInError(refusal(fileName, response, login));
      await credentials.confirm(login);
    }
  } finally {
    http.close();
  }
  await fireHook(context, "post_publish");
  return [...pages];
}

async function gather(context: Context, options: PublishOptions): Promise<Distribution[]> {
  const folder = distFolder(context.project, options.dest);
  // A build leaves other projects' files in the directory, and they are not what it was asked to publish.
  const own = options.noBuild ? undefined : projectName(context.project);
  const paths = distributionsIn(folder).filter((path) => !own || isDistributionOf(own, basename(path)));
  if (paths.length === 0) {
    throw new TpdmError(
      "not-found",
      `there is no wheel or sdist in ${relative(context.cwd, folder) || "."}`,
      {
        hint: "run `tpdm build`, or name their directory with --dest",
      },
    );
  }
  const store = new Store(context.cacheFolder);
  const distributions: Distribution[] = [];
  try {
    for (const path of paths)
      distributions.push({ path, metadata: await readDistribution(context, store, path) });
  } finally {
    await store.close();
  }
  if (options.sign) for (const path of paths) signFile(context, path, options.identity);
  return distributions;
}

async function findCredentials(
  { env, reporter }: Context,
  { name, url, login: { username, password } }: Repository,
  http: HttpClient,
  credentials: CredentialStore,
): Promise<Credentials> {
  if (password) return { username: username ?? TOKEN_USER, password };
  if (name && findProgram("keyring", env)) {
    const user = username ?? TOKEN_USER;
    const { exitCode, stdout } = await capture("keyring", ["get", `pdm-repository-${name}`, user], { env });
    if (exitCode === 0 && stdout.trim()) return { username: user, password: stdout.trim() };
  }
  const saved = (await credentials.askKeyring(new URL(url))) ?? credentials.credentialsFor(new URL(url));
  if (saved?.password) return saved;
  const token = await mintToken(url, env, http);
  if (token) {
    reporter({ kind: "notice", message: "Logged in by trusted publishing" });
    return { username: TOKEN_USER, password: token };
  }
  const typed = await credentials.askUser(new URL(url));
  if (typed) return typed;
  throw new TpdmError("no-login", `there is no password or token for ${withoutQuery(url)}`, {
    hint: `set PDM_PUBLISH_PASSWORD${name ? ` or repository.${name}.password` : ""}, and a user name unless it is a token`,
  });
}

/** The body of a response, after the text of its status line. Nexus, for one, explains itself only there. */
function explanationOf({ reason = "", body }: HttpResponse): string {
  const text = body.toString();
  return text.includes(reason) ? text : `${reason}${text.trim() && ": "}${text}`;
}

function refusal(fileName: string, response: HttpResponse, login: Credentials): TpdmError {
  const { status, url } = response;
  const text = explanationOf(response);
  const moved = status < 400 && response.header("location");
  let hint: string | undefined;
  if (meansAlreadyThere(status, text)) hint = "raise the version, or pass --skip-existing";
  else if (status === 401 || status === 403)
    hint = "check the credentials, and that they may upload this project";
  else if (moved) hint = `it redirects to ${withoutQuery(moved)}; if you trust that address, publish to it`;
  else if (status === 404 || status === 405)
    hint = "check the address; an index often takes uploads at a different one from its package pages";
  else if (status === 413) hint = "the file is larger than the server, or a proxy in front of it, accepts";
  else if (status === 400) hint = `\`tpdm check\` finds problems in a wheel or sdist`;
  // The answer is often a web page, and may repeat what it was sent.
  const detail = [basicAuthorization(login), login.password]
    .reduce(
      (shown: string, secret) => (secret ? shown.replaceAll(secret, "****") : shown),
      text.slice(0, 20_000),
    )
    .replace(/<(head|style|script)\b.*?<\/\1>|<\/?[a-z!][^<>@]*>/gis, " ")
    .replace(/[\s\p{Cc}]+/gu, " ")
    .trim()
    .slice(0, 600);
  return new TpdmError("upload-refused", `${withoutQuery(url)} refused ${fileName} (HTTP ${status})`, {
    hint,
    detail,
  });
}
