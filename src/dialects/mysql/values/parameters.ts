import { asBuffer } from "../../../columns/binary.ts";
import { formatInstant } from "../../../columns/calendar.ts";
import { RowcastError } from "../../../errors.ts";
import { type Syntax, tokenize } from "../../../sql/lexer.ts";
import type { Parameter, Statement } from "../../../sql/notation.ts";
import { wrongParameterCount } from "../../../sql/notation.ts";

/** The protocol counts a statement's parameters in two bytes. */
export const MOST_PARAMETERS = 65_535;

/** The ASCII digits of a number that is bound as a DECIMAL. As text, it could be compared as a double. */
export class DecimalParameter extends Uint8Array {}

export function decimalParameter(digits: string): DecimalParameter {
  return new DecimalParameter(Buffer.from(digits, "latin1"));
}

/** An ISO instant in UTC as MySQL spells it. */
export function toDatetimeText(iso: string): string {
  return iso[10] === "T" ? `${iso.slice(0, 10)} ${iso.slice(11, iso.endsWith("Z") ? -1 : undefined)}` : iso;
}

export function checkFinite(value: number): void {
  if (!Number.isFinite(value))
    throw new RowcastError("INVALID_PARAMETER", "A parameter is infinite, which MySQL has no number for.");
}

/** Text goes as hex digits, so that no `sql_mode` or character set can make it into SQL. */
function literalOf(value: Parameter): string {
  if (typeof value === "number") {
    checkFinite(value);
    return Number.isSafeInteger(value) ? String(value) : value.toExponential();
  }
  if (value instanceof Date) return `timestamp'${toDatetimeText(formatInstant(value.getTime()))}'`;
  if (value instanceof DecimalParameter) return asBuffer(value).toString("latin1");
  if (typeof value !== "string" && !(value instanceof Uint8Array)) return String(value);
  const hex = (typeof value === "string" ? Buffer.from(value) : asBuffer(value)).toString("hex");
  return `${typeof value === "string" ? "_utf8mb4" : "_binary"} ${hex === "" ? "''" : `0x${hex}`}`;
}

/** The same statement with its values written into it, for one that has more than the protocol can bind. */
export function withLiterals({ text, values }: Statement, syntax: Syntax): Statement {
  let written = "";
  let count = 0;
  for (const token of tokenize(text, syntax))
    written += token.text === "?" ? ` ${literalOf(values[count++] ?? null)} ` : token.text;
  if (count !== values.length) throw wrongParameterCount(count, values.length);
  return { text: written, values: [] };
}
