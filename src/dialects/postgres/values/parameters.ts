import { asBuffer, bytesToText } from "../../../columns/binary.ts";
import { formatInstant } from "../../../columns/calendar.ts";
import { RowcastError } from "../../../errors.ts";
import type { Parameter, Statement } from "../../../sql/notation.ts";
import { roundedPlaceholders } from "../syntax.ts";
import { jsonOfList } from "./lists.ts";
import { TYPE } from "./type-ids.ts";

/** The protocol counts them in 16 bits. */
const MOST_PARAMETERS = 65_535;
/** pg reads the count in the server's description as signed, and a negative one ends the process. */
const MOST_DESCRIBED_PARAMETERS = 32_767;
const NEEDS_ESCAPE = /["\\]/;

/** A statement as it is sent. */
export interface BoundStatement {
  readonly text: string;
  readonly values: readonly (string | Buffer | null)[];
  /** By position. Where there is none, the server infers the type from the statement. */
  readonly types: readonly number[];
}

/** PostgreSQL has no year 0: it calls that year 1 BC. */
export function withEra(moment: string): string {
  return moment.startsWith("0000-") ? `0001${moment.slice(4)} BC` : moment;
}

/** The text that the server reads a value from. */
export function textOf(value: NonNullable<Parameter>): string {
  if (typeof value === "string") return value;
  if (typeof value !== "object") return Object.is(value, -0) ? "-0" : String(value);
  if (value instanceof Date) return withEra(formatInstant(value.getTime()));
  return value instanceof Uint8Array ? bytesToText(value) : `{${value.map(memberText).join()}}`;
}

function memberText(member: Parameter): string {
  return Array.isArray(member) ? textOf(member) : elementText(member);
}

/** A value as one element of an array literal. */
export function elementText(value: Parameter): string {
  if (value === null) return "NULL";
  const text = textOf(value);
  if (typeof value === "number" || typeof value === "boolean") return text;
  return `"${NEEDS_ESCAPE.test(text) ? text.replace(/["\\]/g, "\\$&") : text}"`;
}

function fitsBits(value: Parameter, bits: number): boolean {
  if (typeof value === "number")
    return Number.isSafeInteger(value) && Math.abs(value + 0.5) < 2 ** (bits - 1);
  if (typeof value === "bigint") return BigInt.asIntN(bits, value) === value;
  return !Array.isArray(value) || value.every((item) => fitsBits(item, bits));
}

/** Whether how a value is sent depends on the type that the server infers for it. */
export function dependsOnType(value: Parameter): boolean {
  if (Array.isArray(value)) return jsonOfList(value) !== undefined || value.some(dependsOnType);
  return typeof value === "boolean" || !fitsBits(value, 16);
}

/** Whether the server can be asked for the parameters' types. Without them, only a list could be misread. */
export function canBeDescribed({ values }: Statement): boolean {
  if (values.length <= MOST_DESCRIBED_PARAMETERS) return true;
  if (!values.some((value) => Array.isArray(value) && jsonOfList(value) !== undefined)) return false;
  throw new RowcastError(
    "LIMIT_EXCEEDED",
    `The statement has ${values.length} parameters, and one that binds a t.list() takes 32,767. Split it, or use insertMany().`,
  );
}

const INTEGER_BITS = new Map<number, number>([
  [TYPE.int2, 16],
  [TYPE.int4, 32],
  [TYPE.int8, 64],
  [TYPE.int2Array, 16],
  [TYPE.int4Array, 32],
  [TYPE.int8Array, 64],
]);
const OTHER_DIGIT_TYPES = new Set<number>([
  TYPE.numeric,
  TYPE.numericArray,
  TYPE.float4,
  TYPE.float8,
  TYPE.bit,
]);

const DOCUMENT_TYPES = new Set<number>([TYPE.json, TYPE.jsonb, TYPE.text, TYPE.varchar, TYPE.bpchar]);

function booleansAsDigits(value: Parameter): Parameter {
  return typeof value === "boolean"
    ? Number(value)
    : Array.isArray(value)
      ? value.map(booleansAsDigits)
      : value;
}

function widerType(value: Parameter): number {
  if (Array.isArray(value)) return fitsBits(value, 64) ? TYPE.int8Array : TYPE.numericArray;
  return fitsBits(value, 64) ? TYPE.int8 : TYPE.numeric;
}

/**
 * Values go as text of no stated type, so that 4711 suits a text column too. Given the types that
 * the server infers, a boolean for a number goes as 1 or 0, a list for a document goes as JSON, and
 * a number that is compared with a narrower integer states its own type.
 */
export function bindValues({ text, values }: Statement, inferred?: readonly number[]): BoundStatement {
  if (values.length > MOST_PARAMETERS) {
    throw new RowcastError(
      "LIMIT_EXCEEDED",
      `The statement has ${values.length} parameters, and PostgreSQL takes 65,535. An array after \`in\`, and insertMany(), take any number.`,
    );
  }
  const types: number[] = [];
  let rounded: Set<number> | undefined;

  function stateType(at: number, type: number): void {
    while (types.length < at) types.push(TYPE.inferred);
    types.push(type);
  }

  function send(value: Parameter, at: number): string | Buffer | null {
    if (value === null) return null;
    if (value instanceof Uint8Array) {
      stateType(at, TYPE.bytea);
      return asBuffer(value);
    }
    const type = inferred?.[at] ?? TYPE.inferred;
    const json = Array.isArray(value) && DOCUMENT_TYPES.has(type) ? jsonOfList(value) : undefined;
    if (json !== undefined) return json;
    const bits = INTEGER_BITS.get(type);
    if (bits !== undefined && !fitsBits(value, bits)) {
      rounded ??= roundedPlaceholders(text);
      if (!rounded.has(at)) stateType(at, widerType(value));
    }
    const sent = textOf(bits !== undefined || OTHER_DIGIT_TYPES.has(type) ? booleansAsDigits(value)! : value);
    if (!sent.includes("\0")) return sent;
    throw new RowcastError(
      "INVALID_PARAMETER",
      `Parameter ${at + 1} holds a NUL character, which PostgreSQL's text cannot store. Remove it, or bind bytes.`,
    );
  }

  return { text, values: values.map(send), types };
}
