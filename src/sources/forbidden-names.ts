/**
 * Decides what an index means by HTTP 403. Some, such as PyTorch's, answer so for every name that they lack.
 * But an index that refuses everything has refused the credentials, and going on to the next source could
 * then install a stranger's package of the same name. So a 403 means "not here" only once the index has
 * served another package in this run.
 */
import type { HttpClient, HttpResponse } from "../http/client.js";
import { statusError } from "../http/failures.js";
import { normalizeName, type PackageName } from "../standards/name.js";
import { lazy, remember } from "../support/async.js";
import { errorCode, TpdmError } from "../support/errors.js";
import { ACCEPT } from "./simple-api.js";

/** How many of the names on an index's front page are tried. */
const LISTED_NAMES = 5;

export class ForbiddenNames {
  private hasServed = false;
  private readonly asked = new Set<PackageName>();
  private readonly probes = new Map<PackageName, Promise<boolean>>();
  private readonly frontPage = lazy(() => this.fetch(""));

  /** `pageUrl` gives a package's page, and the front page for the empty name. */
  constructor(
    private readonly http: HttpClient,
    private readonly pageUrl: (name: string) => string,
    private readonly projectNames: () => readonly PackageName[],
  ) {}

  noteAsked(name: PackageName): void {
    this.asked.add(name);
  }

  /** Notes a response that listed releases. One that was redirected to another index proves nothing. */
  noteServed(response: HttpResponse): void {
    this.hasServed ||= this.isOwn(response);
  }

  /** Whether `refusal`, the 403 for `name`, means only that the index lacks the package. */
  async meansAbsent(name: PackageName, refusal: HttpResponse): Promise<boolean> {
    this.probes.set(name, Promise.resolve(false));
    if (this.hasServed || (await this.servesAny([...this.asked, ...this.projectNames()]))) return true;
    const front = await this.frontPage();
    if (front?.status !== 200 || !this.isOwn(front)) return false;
    // A public S3 bucket denies the keys that it lacks, and would deny its front page too if it were private.
    if (refusal.body.includes("<Code>AccessDenied</Code>")) return true;
    return this.servesAny(
      listedNames(front.body)
        .filter((listed) => listed !== name)
        .slice(0, LISTED_NAMES),
    );
  }

  private async servesAny(names: readonly PackageName[]): Promise<boolean> {
    const probe = async (name: PackageName): Promise<boolean> => {
      const page = await this.fetch(name);
      if (page?.status === 200 && /\.(whl|tar\.gz|zip)\b/.test(page.body.toString("latin1")))
        this.noteServed(page);
      return this.hasServed;
    };
    await Promise.all(names.map((name) => remember(this.probes, name, () => probe(name))));
    return this.hasServed;
  }

  private fetch(name: string): Promise<HttpResponse | undefined> {
    const request = { headers: { accept: ACCEPT }, isSpeculative: true };
    return this.http.fetch(this.pageUrl(name), request).catch((error: unknown) => {
      if (errorCode(error) === "interrupted") throw error;
      return undefined;
    });
  }

  private isOwn(response: HttpResponse): boolean {
    return new URL(response.url).origin === new URL(this.pageUrl("")).origin;
  }
}

/** The error for a 403 from an index that served no package. Its hint names both possible causes. */
export function forbiddenError({ url, status }: HttpResponse): TpdmError {
  const { code, message, hint } = statusError(url, status);
  return new TpdmError(code, message, {
    hint: `${hint}; if the index answers 403 for packages that it lacks, list those in the source's exclude_packages`,
  });
}

/** The first names on a front page, in HTML or JSON. The page can be tens of megabytes, so it is not parsed. */
function listedNames(page: Buffer): PackageName[] {
  const matches = page
    .toString("utf8", 0, 20_000)
    .matchAll(/"name"\s*:\s*"([\w.-]+)"|>\s*(\w[\w.-]*)\/?\s*<\/a>/gi);
  return [...matches].map(([, json, html]) => normalizeName(json ?? html ?? ""));
}
