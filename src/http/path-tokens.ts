/** Hides the tokens that some indexes take in a URL's path, as in `https://example.org/TOKEN/simple`. */
import { lazy } from "../support/async.js";
import type { Variables } from "../support/environment.js";
import { TpdmError } from "../support/errors.js";
import { looksLikeToken } from "../support/redact.js";

const SECRET_NAME = /TOKEN|SECRET|PASS|CRED|AUTH(?!OR)|(^|_)(API)?KEY|(^|_)PAT$/i;
/** A shorter value, such as "1" or "true", is a switch and no secret. */
const MIN_SECRET_LENGTH = 6;

export class PathTokens {
  /** Each secret as a URL spells it, and the text that is shown in its place. */
  private readonly secrets = lazy((): [secret: string, shown: string][] => {
    const written = this.sources.map(({ writtenUrl }) => writtenUrl?.replace(/^.*?:\/\/[^/]*/, "")).join();
    const variables = Object.entries(this.env).flatMap(([name, value = ""]): [string, string][] => {
      const isInPath = written.includes(`/\${${name}}`) && !value.includes("/");
      const isSecret = (isInPath || SECRET_NAME.test(name)) && value.length >= MIN_SECRET_LENGTH;
      const spellings = isSecret ? [value, encodeURI(value), encodeURIComponent(value)] : [];
      return spellings.map((spelling) => [spelling, `\${${name}}`]);
    });
    const literals = this.sources.flatMap(({ url }) => url.split(/[/?]/).slice(3).filter(looksLikeToken));
    return [...variables, ...literals.map((token): [string, string] => [token, "****"])];
  });

  /** `writtenUrl` is a source's address before its variables were filled in. */
  constructor(
    private readonly sources: readonly { readonly url: string; readonly writtenUrl?: string | undefined }[],
    private readonly env: Variables,
  ) {}

  /** Replaces a token from a variable with `${NAME}`, and one that is written out in a source's URL with `****`. */
  hide(text: string): string {
    return text.replace(/(?<=\bhttps?:\/\/[^\s/]*)\/\S+/g, (path) =>
      this.secrets().reduce((shown, [secret, name]) => shown.split(secret).join(name), path),
    );
  }

  hideInError(error: unknown): unknown {
    if (!(error instanceof TpdmError)) return error;
    const [message, detail] = [this.hide(error.message), error.detail && this.hide(error.detail)];
    if (message === error.message && detail === error.detail) return error;
    return new TpdmError(error.code, message, { hint: error.hint, detail, exitCode: error.exitCode });
  }
}
