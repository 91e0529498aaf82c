import { Refusal } from "../../../columns/codec.ts";
import { decimalCodec } from "../../../columns/decimal.ts";
import { formatDigits, parseDigits, survivesAsDouble } from "../../../columns/digits.ts";
import { LARGEST_PRECISION } from "../../../columns/t.ts";
import type { ExpressionDialect, PatternPart } from "../../../query/expression-dialect.ts";
import { quoteWith } from "../../../sql/notation.ts";
import { fitsInt64 } from "../values.ts";
import { affinityOf } from "./catalog.ts";

/** SQLite adds in floats, and takes text that is no number for 0. This function is exact, or fails the statement. */
export const SUM_FUNCTION = "rowcast_sum";

/** A longer statement would not stay prepared. */
const VALUES_PER_UPDATE = 1000;

export function exactSum(
  cell: unknown,
  amount: string,
  precision: bigint | null,
  scale: bigint | null,
  affinity: string,
): string | number | bigint | null {
  if (cell === null) return null;
  const { read } =
    precision === null ? decimalCodec(undefined, undefined) : decimalCodec(Number(precision), Number(scale));
  const checked = (value: unknown, what: string): string => {
    const digits = read(value);
    if (digits instanceof Refusal)
      throw new Error(`op.increment() expected ${what} to be ${digits.expected}`);
    return digits;
  };
  const terms = [checked(cell, "the stored value"), amount].map((text) => parseDigits(text)!);
  const places = Math.max(...terms.map(({ fraction }) => fraction.length));
  const units = terms.reduce(
    (total, { negative, whole, fraction }) =>
      total + BigInt(`${negative ? "-" : ""}0${whole}${fraction.padEnd(places, "0")}`),
    0n,
  );
  const sum = checked(formatDigits(parseDigits(`${units}e-${places}`)!), "the sum");
  if (affinity === "text" || (affinity === "blob" && typeof cell === "string")) return sum;
  const whole = /^-?\d+(?=(?:\.0*)?$)/.exec(sum)?.[0];
  if (whole !== undefined && affinity !== "real" && fitsInt64(BigInt(whole))) return BigInt(whole);
  if (survivesAsDouble(sum)) return Number(sum);
  throw new Error("op.increment() gives a sum with more digits than the column keeps");
}

function globOf(part: PatternPart): string {
  if (typeof part === "string") return part === "%" ? "*" : "?";
  return part.length === 1 && !"*?[".includes(part[0]!) ? part[0]! : `[${part.join("")}]`;
}

export const sqliteExpressions: ExpressionDialect = {
  bytewise: (text) => `${text} collate binary`,
  fitsPattern: (text, pattern, bind) => `${text} glob ${bind(pattern.map(globOf).join(""))}`,

  sum({ spec }, { name, sqlType }, digits, bind) {
    const column = quoteWith('"', name);
    const affinity = affinityOf(sqlType);
    if (spec.codec.facts.category === "float" && affinity !== "text") {
      // Anything but a number goes to the function, which reads it or refuses it.
      const other = (): string => `${SUM_FUNCTION}(${column}, ${bind(digits)}, null, null, '${affinity}')`;
      return `iif(typeof(${column}) in ('real', 'integer'), ${column} + ${bind(Number(digits))}, ${other()})`;
    }
    const [precision, scale] =
      spec.codec.facts.category === "integer" ? [LARGEST_PRECISION, 0] : [spec.precision, spec.scale];
    return `${SUM_FUNCTION}(${column}, ${bind(digits)}, ${precision ?? "null"}, ${scale ?? "null"}, '${affinity}')`;
  },

  whileWritten: (table) => table,
  skipsConflicts: true,

  updateMany: {
    rowsPerStatement: ({ matched, assigned }) =>
      Math.ceil(VALUES_PER_UPDATE / (matched.length + assigned.length)),
    text({ table, matched, assigned, alsoSet }, rows, bind) {
      const names = [...matched, ...assigned].map((_, at) => `column${at + 1} as rowcast_${at}`);
      const values = rows.map((row) => `(${row.map((value) => bind(value)).join(", ")})`);
      const assignments = assigned.map(({ sql }, at) => `${sql} = rowcast_${matched.length + at}`);
      const conditions = matched.map(({ sql }, at) => `${sql} = rowcast_${at}`);
      const source = `(select ${names.join(", ")} from (values ${values.join(", ")})) rowcast_rows`;
      return `update ${table} set ${[...assignments, ...alsoSet].join(", ")} from ${source} where ${conditions.join(" and ")}`;
    },
  },
};
