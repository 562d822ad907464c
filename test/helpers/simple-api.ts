/** The server's side of the simple API, shared by the test index and the benchmark's recording. */
import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from "node:http";

export const JSON_PAGE = "application/vnd.pypi.simple.v1+json";

export interface ListedFile {
  readonly filename: string;
  readonly url: string;
  readonly hashes: { readonly sha256?: string };
  readonly "requires-python"?: string | null | undefined;
  readonly "core-metadata"?: { readonly sha256: string } | boolean | undefined;
  readonly yanked?: boolean | string | undefined;
  readonly "upload-time"?: string | undefined;
  readonly size?: number | undefined;
}

export interface ProjectPage {
  readonly meta: { readonly "api-version": string };
  readonly name: string;
  readonly versions?: readonly string[];
  readonly files: readonly ListedFile[];
}

export function renderHtml({ meta, files }: ProjectPage): string {
  const links = files.map((file) => {
    const metadata = file["core-metadata"];
    const attributes = Object.entries({
      href: file.hashes.sha256 ? `${file.url}#sha256=${file.hashes.sha256}` : file.url,
      "data-requires-python": file["requires-python"],
      "data-core-metadata": typeof metadata === "object" ? `sha256=${metadata.sha256}` : metadata && "true",
      "data-yanked": file.yanked === true ? "" : file.yanked,
    }).flatMap(([name, value]) => (typeof value === "string" ? [`${name}="${escapeHtml(value)}"`] : []));
    return `<a ${attributes.join(" ")}>${escapeHtml(file.filename)}</a><br>\n`;
  });
  const head = `<meta name="pypi:repository-version" content="${meta["api-version"]}">`;
  return `<!DOCTYPE html>\n<html><head>${head}</head><body>\n${links.join("")}</body></html>\n`;
}

function escapeHtml(text: string): string {
  const entities: Record<string, string> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;" };
  return text.replace(/[&<>"]/g, (character) => entities[character] ?? character);
}

/** Writes the head of the reply for a file, and gives the bytes that the body must hold, end excluded. */
export function startFileReply(
  request: IncomingMessage,
  response: ServerResponse,
  { size, ranges, headers }: { size: number; ranges: boolean; headers: OutgoingHttpHeaders },
): { start: number; end: number } {
  const range = ranges ? /^bytes=(\d*)-(\d*)$/.exec(request.headers.range ?? "") : null;
  const [, first, last] = range ?? [];
  const start = first ? Number(first) : last ? Math.max(0, size - Number(last)) : 0;
  const end = first && last ? Math.min(size, Number(last) + 1) : size;
  if (range && start >= end) {
    response.writeHead(416, { "content-range": `bytes */${size}` });
    return { start: 0, end: 0 };
  }
  response.writeHead(range ? 206 : 200, {
    "content-type": "application/octet-stream",
    "content-length": end - start,
    ...(ranges && { "accept-ranges": "bytes" }),
    ...(range && { "content-range": `bytes ${start}-${end - 1}/${size}` }),
    ...headers,
  });
  return request.method === "HEAD" ? { start: 0, end: 0 } : { start, end };
}
