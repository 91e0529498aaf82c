import { type Codec, type Refusal, refuse } from "./codec.ts";

const NOT_BYTES = refuse("bytes, or \\x and pairs of hex digits");
const NOT_UUID = refuse("a UUID");
const HEX_TEXT = /^\\x[0-9a-fA-F]*$/;
const UUID_TEXT = /^[0-9a-f]{8}-[0-9a-f]{4}-[0-9a-f]{4}-[0-9a-f]{4}-[0-9a-f]{12}$/;
const BARE_UUID_TEXT = /^[0-9a-f]{32}$/;

/** A browser has no Buffer. Where there is one, it is many times faster than a loop over the bytes. */
const HAS_BUFFER = "Buffer" in globalThis;

function toHex(bytes: Uint8Array): string {
  if (HAS_BUFFER) return asBuffer(bytes).toString("hex");
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
}

function fromHex(hex: string): Uint8Array {
  if (HAS_BUFFER) return Buffer.from(hex, "hex");
  return Uint8Array.from({ length: hex.length / 2 }, (_, at) =>
    Number.parseInt(hex.slice(2 * at, 2 * at + 2), 16),
  );
}

/** The same bytes as a Buffer, without a copy. */
export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

/** Bytes as files and JSON hold them: `\x` and hex digits. */
export function bytesToText(bytes: Uint8Array): string {
  return `\\x${toHex(bytes)}`;
}

export function equalBytes(a: Uint8Array, b: Uint8Array): boolean {
  if (HAS_BUFFER) return Buffer.compare(a, b) === 0;
  return a.length === b.length && a.every((byte, at) => byte === b[at]);
}

/** Gives a plain Uint8Array that owns its memory: a Buffer may be a window on a driver's shared pool. */
function readBytes(cell: unknown): Uint8Array | Refusal {
  if (cell instanceof Uint8Array) {
    if (cell.byteLength !== cell.buffer.byteLength) return new Uint8Array(cell);
    return HAS_BUFFER && Buffer.isBuffer(cell) ? new Uint8Array(cell.buffer) : cell;
  }
  const text = typeof cell === "string" ? cell.trim() : "";
  if (text.length % 2 === 1 || !HEX_TEXT.test(text)) return NOT_BYTES;
  return new Uint8Array(fromHex(text.slice(2)));
}

function readUuid(cell: unknown): string | Refusal {
  if (cell instanceof Uint8Array) return cell.length === 16 ? withHyphens(toHex(cell)) : NOT_UUID;
  if (typeof cell !== "string") return NOT_UUID;
  if (UUID_TEXT.test(cell)) return cell;
  const text = cell.trim().toLowerCase();
  const bare = text.startsWith("{") && text.endsWith("}") ? text.slice(1, -1) : text;
  if (UUID_TEXT.test(bare)) return bare;
  return BARE_UUID_TEXT.test(bare) ? withHyphens(bare) : NOT_UUID;
}

function withHyphens(hex: string): string {
  return `${hex.slice(0, 8)}-${hex.slice(8, 12)}-${hex.slice(12, 16)}-${hex.slice(16, 20)}-${hex.slice(20)}`;
}

/** The 16 bytes of an accepted UUID. */
function uuidToBytes(uuid: string): Uint8Array {
  return fromHex(uuid.replaceAll("-", ""));
}

export const bytesCodec: Codec<Uint8Array> = {
  name: "bytes",
  facts: {
    category: "bytes",
    valueType: "Uint8Array",
    mayLookNumeric: true,
    jsonSchema: { type: "string", pattern: "^\\\\x([0-9a-fA-F]{2})*$" },
    toBytes: undefined,
  },
  expected: "bytes",
  read: readBytes,
  equals: (a, b) => a instanceof Uint8Array && b instanceof Uint8Array && equalBytes(a, b),
};

export const uuidCodec: Codec<string> = {
  name: "uuid",
  facts: {
    category: "identifier",
    valueType: "string",
    mayLookNumeric: false,
    jsonSchema: { type: "string", format: "uuid" },
    toBytes: uuidToBytes,
  },
  expected: NOT_UUID.expected,
  read: readUuid,
  equals: (a, b) => typeof a === "string" && typeof b === "string" && a.toLowerCase() === b.toLowerCase(),
};
