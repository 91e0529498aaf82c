import type { ReadRows } from "../../../query/dialect.ts";
import { BASIC_PLANE, type Repertoire, repertoireOf } from "../../../query/repertoire.ts";

const ALL_OF_UNICODE = /^(?:utf8mb4|utf16|utf16le|utf32|gb18030|binary)$/;
const ONLY_BASIC_PLANE = /^(?:utf8|utf8mb3|ucs2)$/;

/** By the server's version and the character set's name. */
const repertoires = new Map<string, Repertoire>();

/** Has the server convert every character of the basic plane there and back, and keeps those that survive. */
async function askServer(read: ReadRows, charset: string): Promise<Repertoire> {
  const sent = Array.from({ length: 0x1_0000 }, (_, code) => String.fromCharCode(code)).filter(BASIC_PLANE);
  // MySQL would take a bare parameter to be in the set that it is converted to.
  const text = `select convert(convert(convert(? using utf8mb4) using ${charset}) using utf8mb4)`;
  const back = String((await read({ text, values: [sent.join("")] }))[0]![0]);
  return repertoireOf(sent.filter((character, at) => back[at] === character));
}

/** The characters that a column of this character set keeps; undefined if it keeps all. */
export async function repertoireOfCharset(
  read: ReadRows,
  version: string,
  charset: string | undefined,
): Promise<Repertoire | undefined> {
  if (charset === undefined || ALL_OF_UNICODE.test(charset) || !/^\w+$/.test(charset)) return undefined;
  if (ONLY_BASIC_PLANE.test(charset)) return BASIC_PLANE;
  const key = `${version} ${charset}`;
  if (!repertoires.has(key)) repertoires.set(key, await askServer(read, charset));
  return repertoires.get(key);
}
