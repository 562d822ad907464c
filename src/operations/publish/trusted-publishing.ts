/** Gets an upload token by trusted publishing: the index exchanges a CI job's identity token for a short-lived one. */
import type { HttpClient, HttpRequest } from "../../http/client.js";
import { withoutQuery } from "../../http/failures.js";
import type { Variables } from "../../support/environment.js";
import { TpdmError } from "../../support/errors.js";
import { capture } from "../../support/process.js";

type Identify = (audience: string, env: Variables, http: HttpClient) => Promise<string>;

/** By the variable that each service sets in its jobs. */
const SERVICES: Readonly<Record<string, Identify>> = {
  async GITHUB_ACTIONS(audience, env, http) {
    const { ACTIONS_ID_TOKEN_REQUEST_URL: address = "", ACTIONS_ID_TOKEN_REQUEST_TOKEN: token } = env;
    if (!token || !URL.canParse(address))
      throw failure("the job may not ask for an identity token", "give it the permission id-token: write");
    const url = new URL(address);
    url.searchParams.set("audience", audience);
    return askFor("value", http, url, { headers: { authorization: `Bearer ${token}` } });
  },
  async GITLAB_CI(audience, env) {
    const variable = `${audience.toUpperCase().replace(/[^A-Z0-9_]|^[^A-Z_]/g, "_")}_ID_TOKEN`;
    const token = env[variable];
    if (token) return token;
    throw failure(`${variable} is not set`, `declare it under id_tokens, with aud: ${audience}`);
  },
  BUILDKITE: (audience, env) =>
    printedBy("buildkite-agent", ["oidc", "request-token", "--audience", audience], env),
  CIRCLECI: (audience, env) =>
    printedBy(
      "circleci",
      ["run", "oidc", "get", "--claims", JSON.stringify({ aud: audience }), "--root-issuer"],
      env,
    ),
};

/** A token for uploads to the index at `url`; undefined outside the CI services that issue identity tokens. */
export async function mintToken(url: string, env: Variables, http: HttpClient): Promise<string | undefined> {
  const identify = Object.entries(SERVICES).find(([variable]) => env[variable])?.[1];
  if (!identify) return undefined;
  const audience = await askFor("audience", http, new URL("/_/oidc/audience", url));
  return askFor("token", http, new URL("/_/oidc/mint-token", url), {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify({ token: await identify(audience, env, http) }),
  });
}

/** One string of a JSON answer. */
async function askFor(key: string, http: HttpClient, url: URL, request?: HttpRequest): Promise<string> {
  const { status, body } = await http.fetch(url.href, request);
  let answer: Readonly<Record<string, unknown>> = {};
  try {
    answer = { ...JSON.parse(body.toString()) };
  } catch {
    // It is reported below, as an answer without the key.
  }
  const value = answer[key];
  if (status < 300 && typeof value === "string") return value;
  const errors = (Array.isArray(answer.errors) ? answer.errors : []) as ({ description?: string } | null)[];
  throw failure(
    `${withoutQuery(url.href)} gave no ${key} (HTTP ${status})`,
    "check the project's trusted publisher on the index, or set PDM_PUBLISH_PASSWORD",
    errors.flatMap((error) => error?.description ?? []).join("\n"),
  );
}

async function printedBy(program: string, args: readonly string[], env: Variables): Promise<string> {
  const { exitCode, stdout, output } = await capture(program, args, { env });
  if (exitCode === 0 && stdout.trim()) return stdout.trim();
  throw failure(`${program} gave no identity token`, undefined, output);
}

function failure(problem: string, hint?: string, detail?: string): TpdmError {
  return new TpdmError(
    "trusted-publishing",
    `no password is given, and trusted publishing failed: ${problem}`,
    {
      hint,
      detail,
    },
  );
}
