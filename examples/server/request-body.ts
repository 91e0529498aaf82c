import type { IncomingMessage } from "node:http";
import { HttpError } from "./failures.ts";

/** The whole body, which may have at most `limit` bytes. A chunked body is counted as it arrives. */
export async function readBody(request: IncomingMessage, limit: number): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  const tooLarge = (): HttpError => new HttpError(413, "BODY_TOO_LARGE", `Send at most ${limit} bytes.`);
  if (Number(request.headers["content-length"]) > limit) throw tooLarge();
  // Destroying the request would close the socket before the refusal is sent.
  for await (const chunk of request.iterator({ destroyOnReturn: false })) {
    size += chunk.length;
    if (size > limit) throw tooLarge();
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

export async function readJson(request: IncomingMessage, limit: number): Promise<unknown> {
  const body = await readBody(request, limit);
  try {
    return JSON.parse(new TextDecoder("utf-8", { fatal: true }).decode(body));
  } catch {
    throw new HttpError(400, "INVALID_JSON", "The body must be JSON in UTF-8.");
  }
}
