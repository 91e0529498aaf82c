import { type Present, type Refusal, refuse } from "../../../columns/codec.ts";
import type { ColumnType } from "../../../columns/column-type.ts";
import { shortestDigits, survivesAsDouble } from "../../../columns/digits.ts";
import type { CatalogColumn } from "../../../query/dialect.ts";
import { withRounding } from "../../../query/rounding.ts";
import { type CellBinder, withoutWords, wouldChange } from "../../../query/standard-sql.ts";
import type { Parameter } from "../../../sql/notation.ts";
import { fitsInt64, nativeValue } from "../values.ts";
import type { SqliteColumn } from "./catalog.ts";

const NOT_STORABLE = refuse("text, a number, a boolean, a Date or bytes");
/** What a numeric affinity converts, however large its exponent. */
const NUMERIC_TEXT = /^\s*[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?\s*(?:\0|$)/i;

/** A number in the form that a numeric column keeps best: an integer if it is one that fits, else a float. */
function asNumber(cell: Present): number | bigint {
  const digits = shortestDigits(cell) ?? "";
  const value = Number(digits);
  return Number.isSafeInteger(value) || digits.includes(".") || !fitsInt64(BigInt(digits))
    ? value
    : BigInt(digits);
}

/** A column's affinity converts what is stored in it: these rules bind what it will leave as it is. */
function exactStorage(type: ColumnType, column: SqliteColumn): CellBinder {
  const { category, mayLookNumeric, toBytes } = type.spec.codec.facts;
  const { affinity } = column;
  const changed = wouldChange(column);
  const isNumeric = affinity !== "text" && affinity !== "blob";
  const mayBecomeNumber = isNumeric && mayLookNumeric;
  const prepare =
    toBytes && column.family === "bytes"
      ? (cell: Present) => toBytes(cell as string)
      : withoutWords(type, column);

  function exactNumber(cell: Present): Parameter | Refusal {
    const value = asNumber(cell);
    return (typeof value === "bigint" && affinity !== "real") || survivesAsDouble(String(cell))
      ? value
      : changed;
  }

  function encodeText(text: string): Parameter | Refusal {
    // "00501" would become 501.
    if (!mayBecomeNumber || !NUMERIC_TEXT.test(text)) return text;
    // A JSON number that became a large integer would be read as a bigint.
    if (category === "json") return typeof asNumber(text) === "bigint" ? changed : Number(text);
    return category === "decimal" || shortestDigits(text) === text ? exactNumber(text) : changed;
  }

  function encodeAny(cell: Present): Parameter | Refusal {
    switch (typeof cell) {
      case "string":
        return encodeText(cell);
      case "number":
        // SQLite would spell a float with too few digits.
        return isNumeric ? cell : affinity === "text" ? String(cell) : nativeValue(cell);
      case "boolean":
        return isNumeric ? Number(cell) : nativeValue(cell);
      case "bigint":
        if (fitsInt64(cell) && affinity !== "real") return cell;
        return isNumeric ? (fitsInt64(cell) ? exactNumber(cell) : changed) : String(cell);
      default:
        return cell instanceof Uint8Array || cell instanceof Date ? nativeValue(cell) : NOT_STORABLE;
    }
  }

  function operandOf(cell: Present): Parameter {
    if (typeof cell === "number") return affinity === "text" ? String(cell) : cell;
    if (typeof cell === "bigint" && !fitsInt64(cell)) return isNumeric ? Number(cell) : String(cell);
    return category === "decimal" && isNumeric ? asNumber(cell) : (cell as Parameter);
  }

  if (prepare === undefined) return { operand: operandOf, encode: encodeAny };
  return { operand: (cell) => operandOf(prepare(cell)), encode: (cell) => encodeAny(prepare(cell)) };
}

/** SQLite enforces no scale, but `.rounded()` goes by the declared one, as it does on a server. */
function declaredLimits({ sqlType, family }: SqliteColumn): Pick<CatalogColumn, "family" | "scale"> {
  const sizes = /^(?:decimal|decimal_text|numeric|number) *\( *\d+ *(?:, *(\d+) *)?\)/i.exec(sqlType);
  return sizes === null ? { family } : { family: "decimal", scale: Number(sizes[1] ?? 0) };
}

export function storageFor(type: ColumnType, column: SqliteColumn): CellBinder {
  return withRounding(type, declaredLimits(column), exactStorage(type, column));
}
