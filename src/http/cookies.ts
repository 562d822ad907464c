/** Keeps the cookies that servers set, in memory, for as long as one command runs. */
import type { CookieJar } from "tough-cookie";

export class Cookies {
  /** Each port has its own jar, because two ports of one host are often unrelated services. */
  private readonly jars = new Map<string, CookieJar>();

  /** The value of the `Cookie` header for a request, which is empty if no cookie applies. */
  header(url: URL): string {
    return this.jars.get(url.port)?.getCookieStringSync(url.href) ?? "";
  }

  /** Stores the cookies of a response's `Set-Cookie` headers. As in a browser, an invalid one is dropped. */
  async store(url: URL, headers: string | readonly string[]): Promise<void> {
    const { CookieJar } = await import("tough-cookie");
    const jar = this.jars.get(url.port) ?? new CookieJar(undefined, { looseMode: true });
    this.jars.set(url.port, jar);
    for (const header of [headers].flat()) jar.setCookieSync(header, url.href, { ignoreError: true });
  }
}
