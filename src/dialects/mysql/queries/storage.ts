import { formatInstant, parseInstant } from "../../../columns/calendar.ts";
import { type Present, refuse } from "../../../columns/codec.ts";
import type { ColumnType } from "../../../columns/column-type.ts";
import { digitsOf, shortestDigits, withoutTrailingZeros } from "../../../columns/digits.ts";
import { timestampCodec } from "../../../columns/temporal.ts";
import { withRounding } from "../../../query/rounding.ts";
import { type CellBinder, roundingCheck, withoutWords, wouldChange } from "../../../query/standard-sql.ts";
import type { Parameter } from "../../../sql/notation.ts";
import { survivesAsSingle } from "../../shared/single-precision.ts";
import { withExactNumbers } from "../values/json-numbers.ts";
import { DecimalParameter, decimalParameter, toDatetimeText } from "../values/parameters.ts";
import { baseTypeOf, type MysqlColumn, sizesOf } from "./catalog.ts";

/** How a kind of column takes a cell, and which of those values even a strict server would change without an error. */
interface Rule {
  convert(cell: Present): Parameter;
  changes?(value: NonNullable<Parameter>): boolean;
}

const NOT_STORABLE = refuse("text, a finite number, a boolean, a Date or bytes");
const ROUNDED_IN_JSON = refuse(
  "JSON without a number that this server's JSON type would round (use fewer digits, a string, or a text column)",
);
const TEXT_BYTES: Readonly<Record<string, number>> = { tinytext: 255, text: 65_535, mediumtext: 16_777_215 };

/** A number in a form that is compared exactly, or NULL if the cell spells none. */
export function exactNumber(cell: Present): Parameter {
  // A key that was just written is sought by its parameter.
  if (cell instanceof DecimalParameter) return cell;
  if (typeof cell === "bigint" || typeof cell === "boolean" || Number.isSafeInteger(cell))
    return cell as Parameter;
  const digits = shortestDigits(cell);
  if (digits === undefined) return null;
  return digits.includes(".") ? decimalParameter(digits) : BigInt(digits);
}

function asText(cell: Present): Parameter {
  if (typeof cell === "string" || cell instanceof Uint8Array) return cell;
  if (cell instanceof Date) return formatInstant(cell.getTime());
  return String(typeof cell === "boolean" ? Number(cell) : cell);
}

function asDatetime(cell: Present): Parameter {
  // Both servers take the "T", and a slice costs less than a new text.
  if (typeof cell === "string" && cell.endsWith("Z")) return cell.slice(0, -1);
  // MariaDB takes no zone in a literal.
  const hasZone =
    typeof cell === "string" && /:\d\d(?:\.\d+)? ?[+-]/.test(cell) && !Number.isNaN(parseInstant(cell));
  return hasZone ? toDatetimeText(timestampCodec.read(cell) as string) : (cell as Parameter);
}

/** The members of an ENUM or a SET. */
export function membersOf(sqlType: string): string[] {
  return (sqlType.match(/'(?:[^']|'')*'/g) ?? []).map((quoted) =>
    quoted
      .slice(1, -1)
      .replace(/''|\\(.)/gs, (_, escaped?: string) => ESCAPES[escaped ?? "'"] ?? escaped ?? "'"),
  );
}

const ESCAPES: Readonly<Record<string, string>> = { n: "\n", r: "\r", 0: "\0" };

/** An ENUM or a SET takes a number as a position, and text in any letter case. */
function memberRule(type: ColumnType, sqlType: string): Rule {
  const members = membersOf(sqlType);
  const convert = (cell: Present): Parameter => {
    const name = type.spec.members?.find(({ value }) => value === cell)?.name;
    return name !== undefined && !members.includes(String(cell)) && members.includes(name)
      ? name
      : asText(cell);
  };
  // The catalog shows "?" for a character that it cannot hold, such as an emoji.
  const spelled = (value: Parameter): string => String(value).replace(/[\u{10000}-\u{10ffff}]/gu, "?");
  const listed = (value: Parameter): boolean =>
    members.includes(String(value)) || members.includes(spelled(value));
  if (baseTypeOf(sqlType) === "enum") return { convert, changes: (value) => !listed(value) };
  const inOrder = (parts: string[]): string => members.filter((member) => parts.includes(member)).join();
  return { convert, changes: (value) => inOrder(spelled(value).split(",")) !== spelled(value) };
}

/** CHAR drops trailing spaces, and the others drop those that do not fit. */
function textRule(type: ColumnType, base: string, size: number): Rule {
  const isBareUuid = type.spec.codec.name === "uuid" && size === 32;
  const overflows = (text: string): boolean =>
    base === "varchar" ? [...text].length > size : Buffer.byteLength(text) > (TEXT_BYTES[base] ?? Infinity);
  return {
    convert: isBareUuid ? (uuid) => String(uuid).replaceAll("-", "") : asText,
    changes: (value) =>
      typeof value === "string" &&
      value.charCodeAt(value.length - 1) <= 32 &&
      (overflows(value) || (base === "char" && value.endsWith(" "))),
  };
}

/** BINARY pads with zeros. */
function bytesRule(type: ColumnType, base: string, size: number): Rule {
  // A BINARY column that is wide enough for a UUID's text holds the text.
  const toBytes = size >= 36 && base === "binary" ? undefined : type.spec.codec.facts.toBytes;
  return {
    convert: (cell) => (toBytes && typeof cell === "string" ? toBytes(cell) : asText(cell)),
    changes:
      base === "binary" ? (value) => Buffer.byteLength(value as string | Uint8Array) !== size : undefined,
  };
}

function floatRule(base: string, scale: number | undefined): Rule {
  return {
    convert(cell) {
      const value = typeof cell === "string" && digitsOf(cell) === undefined ? NaN : Number(cell);
      return Number.isFinite(value) ? value : null;
    },
    changes: (value) =>
      (base === "float" && !survivesAsSingle(value as number)) ||
      (scale !== undefined && withoutTrailingZeros(digitsOf(value)!.fraction).length > scale),
  };
}

function ruleFor(type: ColumnType, { sqlType, family, scale, jsonParser }: MysqlColumn): Rule {
  const base = baseTypeOf(sqlType);
  const [size = 0] = sizesOf(sqlType);
  switch (family) {
    case "text":
      return base === "enum" || base === "set" ? memberRule(type, sqlType) : textRule(type, base, size);
    case "bytes":
      return bytesRule(type, base, size);
    case "float":
      return floatRule(base, scale);
    case "integer":
    case "decimal":
      // A YEAR takes 69 for 2069.
      if (base === "year")
        return { convert: exactNumber, changes: (year) => Number(year) > 0 && Number(year) < 100 };
      return { convert: exactNumber, changes: base === "bit" ? (bits) => Number(bits) < 0 : undefined };
    case "json":
      return {
        convert: (cell) =>
          typeof cell === "string" ? (withExactNumbers(cell, jsonParser ?? "unknown") ?? null) : asText(cell),
      };
    case "date":
    case "instant":
      return { convert: asDatetime };
    case "time":
      // A TIME drops the day of a timestamp.
      return {
        convert: (cell) => cell as Parameter,
        changes: (value) => value instanceof Date || /^\s*\d+-/.test(String(value)),
      };
    default:
      return { convert: (cell) => cell as Parameter };
  }
}

function isStorable(cell: Present): boolean {
  if (typeof cell === "object") return cell instanceof Uint8Array || cell instanceof Date;
  return typeof cell !== "number" || Number.isFinite(cell);
}

function exactStorage(type: ColumnType, column: MysqlColumn): CellBinder {
  const { convert, changes } = ruleFor(type, column);
  const plain = withoutWords(type, column);
  const rounds = roundingCheck(type, column);
  const changed = column.family === "json" ? ROUNDED_IN_JSON : wouldChange(column);
  const isSingle = baseTypeOf(column.sqlType) === "float";
  // The server stores digits exactly, and they are quicker to send as they are.
  const takesDigits = column.family === "decimal" && type.spec.codec.facts.category === "decimal";
  return {
    operand(cell) {
      const value = convert(plain === undefined ? cell : plain(cell));
      return isSingle && value !== null && survivesAsSingle(value as number)
        ? Math.fround(value as number)
        : value;
    },
    encode(given) {
      const cell = plain === undefined ? given : plain(given);
      if (!isStorable(cell)) return NOT_STORABLE;
      if (rounds?.(cell)) return changed;
      const value = takesDigits ? (cell as string) : convert(cell);
      return value === null || changes?.(value) ? changed : value;
    },
  };
}

export function storageFor(type: ColumnType, column: MysqlColumn): CellBinder {
  return withRounding(type, column, exactStorage(type, column));
}
