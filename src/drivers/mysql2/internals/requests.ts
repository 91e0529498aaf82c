import { checkFinite, DecimalParameter } from "../../../dialects/mysql/values/parameters.ts";
import type { Parameter } from "../../../sql/notation.ts";
import * as Type from "../cells/field-types.ts";

const [QUERY, PING, PREPARE, EXECUTE, CLOSE] = [0x03, 0x0e, 0x16, 0x17, 0x19];
export const HEADER_BYTES = 4;
const PAYLOAD = HEADER_BYTES + 1;
const UNSIGNED = 0x8000;
const PARAMETER_COUNT_AVAILABLE = 0x08;
/** The most that a length, or a value of fixed size, takes. */
const LONGEST_FIXED = 12;
/** Up to here, a loop copies ASCII faster than a native call, and the length fits one byte whatever the text. */
const SHORT_TEXT = 83;

function request(command: number, bytes: number): Buffer {
  const buffer = Buffer.allocUnsafe(PAYLOAD + bytes);
  buffer[HEADER_BYTES] = command;
  return buffer;
}

function textRequest(command: number, text: string): Buffer {
  const buffer = request(command, Buffer.byteLength(text));
  buffer.write(text, PAYLOAD);
  return buffer;
}

export function queryRequest(text: string, hasAttributes: boolean): Buffer {
  // No attributes, in one set.
  return textRequest(QUERY, hasAttributes ? `\x00\x01${text}` : text);
}

export function prepareRequest(text: string): Buffer {
  return textRequest(PREPARE, text);
}

export function pingRequest(): Buffer {
  return request(PING, 0);
}

export function closeRequest(id: number): Buffer {
  const buffer = request(CLOSE, 4);
  buffer.writeUInt32LE(id, PAYLOAD);
  return buffer;
}

function writeLength(buffer: Buffer, length: number, at: number): number {
  if (length < 0xfb) return buffer.writeUInt8(length, at);
  if (length <= 0xffff) return buffer.writeUInt16LE(length, buffer.writeUInt8(0xfc, at));
  if (length <= 0xffffff) return buffer.writeUIntLE(length, buffer.writeUInt8(0xfd, at), 3);
  return buffer.writeBigUInt64LE(BigInt(length), buffer.writeUInt8(0xfe, at));
}

/** Without the checks of Buffer's own method. */
function writeInt32(buffer: Buffer, value: number, at: number): number {
  buffer[at] = value;
  buffer[at + 1] = value >> 8;
  buffer[at + 2] = value >> 16;
  buffer[at + 3] = value >> 24;
  return at + 4;
}

function writeText(buffer: Buffer, text: string, at: number): number {
  const { length } = text;
  if (length > SHORT_TEXT) {
    const start = writeLength(buffer, Buffer.byteLength(text), at);
    return start + buffer.write(text, start);
  }
  let index = 0;
  for (; index < length; index++) {
    const code = text.charCodeAt(index);
    if (code > 0x7f) break;
    buffer[at + 1 + index] = code;
  }
  const bytes = index === length ? length : buffer.write(text, at + 1);
  buffer[at] = bytes;
  return at + 1 + bytes;
}

function writeDate(buffer: Buffer, date: Date, at: number): number {
  buffer[at] = 11;
  buffer.writeUInt16LE(date.getUTCFullYear(), at + 1);
  buffer[at + 3] = date.getUTCMonth() + 1;
  buffer[at + 4] = date.getUTCDate();
  buffer[at + 5] = date.getUTCHours();
  buffer[at + 6] = date.getUTCMinutes();
  buffer[at + 7] = date.getUTCSeconds();
  return buffer.writeUInt32LE(date.getUTCMilliseconds() * 1000, at + 8);
}

function mostBytesOf(value: Parameter): number {
  if (typeof value === "string")
    return LONGEST_FIXED + (value.length > SHORT_TEXT ? Buffer.byteLength(value) : value.length * 3);
  if (typeof value === "bigint")
    return LONGEST_FIXED + (BigInt.asIntN(64, value) === value ? 0 : String(value).length);
  return LONGEST_FIXED + (value instanceof Uint8Array ? value.length : 0);
}

/** Runs a prepared statement. Each value is bound as its own type, so a whole number can be a LIMIT. */
export function executeRequest(id: number, values: readonly Parameter[], hasAttributes: boolean): Buffer {
  const count = values.length;
  const nullBytes = (count + 7) >> 3;
  // With attributes, each type is followed by an empty name.
  const typeBytes = hasAttributes ? 3 : 2;
  let most = 13 + nullBytes + count * typeBytes;
  for (let index = 0; index < count; index++) most += mostBytesOf(values[index]!);
  const buffer = request(EXECUTE, most);
  let at = buffer.writeUInt32LE(id, PAYLOAD);
  buffer[at] = hasAttributes ? PARAMETER_COUNT_AVAILABLE : 0;
  at = buffer.writeUInt32LE(1, at + 1);
  if (hasAttributes) at = writeLength(buffer, count, at);
  if (count === 0) return buffer.subarray(0, at);

  const nulls = at;
  const types = nulls + nullBytes + 1;
  at = types + count * typeBytes;
  buffer.fill(0, nulls, at);
  buffer[types - 1] = 1;
  for (let index = 0; index < count; index++) {
    const value = values[index]!;
    let type: number = Type.LONGLONG;
    if (typeof value === "string") {
      type = Type.VAR_STRING;
      at = writeText(buffer, value, at);
    } else if (typeof value === "number" && !Number.isSafeInteger(value)) {
      checkFinite(value);
      type = Type.DOUBLE;
      at = buffer.writeDoubleLE(value, at);
    } else if (typeof value === "number" || typeof value === "boolean") {
      at = writeInt32(buffer, Math.floor(+value / 2 ** 32), writeInt32(buffer, +value | 0, at));
    } else if (value === null) {
      type = Type.NULL;
      buffer[nulls + (index >> 3)]! |= 1 << (index & 7);
    } else if (value instanceof Date) {
      type = Type.DATETIME;
      at = writeDate(buffer, value, at);
    } else if (typeof value !== "bigint") {
      const bytes = value as Uint8Array;
      type = bytes instanceof DecimalParameter ? Type.NEWDECIMAL : Type.BLOB;
      at = writeLength(buffer, bytes.length, at);
      buffer.set(bytes, at);
      at += bytes.length;
    } else if (BigInt.asIntN(64, value) === value) at = buffer.writeBigInt64LE(value, at);
    else if (BigInt.asUintN(64, value) === value) {
      type |= UNSIGNED;
      at = buffer.writeBigUInt64LE(value, at);
    } else {
      type = Type.NEWDECIMAL;
      at = writeText(buffer, String(value), at);
    }
    buffer[types + index * typeBytes] = type;
    buffer[types + index * typeBytes + 1] = type >> 8;
  }
  return buffer.subarray(0, at);
}
