import { DAY_MS, formatInstant, parseInstant } from "../columns/calendar.ts";
import { type Present, Refusal, refuseUnrounded } from "../columns/codec.ts";
import { type ColumnType, canBeRounded } from "../columns/column-type.ts";
import { digitsOf, formatDigits, roundDigits } from "../columns/digits.ts";
import { hasFraction } from "../columns/facts.ts";
import type { CatalogColumn } from "./dialect.ts";
import type { CellBinder } from "./standard-sql.ts";

type Limits = Pick<CatalogColumn, "family" | "scale">;

function roundNumber(cell: Present, places: number): Present {
  const digits = digitsOf(cell);
  if (digits === undefined || digits.fraction.length <= places) return cell;
  const text = formatDigits(roundDigits(digits, places));
  return typeof cell === "number" ? Number(text) : text;
}

function cutSeconds(text: string, places: number): string {
  return text.replace(/\.\d+/, (fraction) => (places === 0 ? "" : fraction.slice(0, places + 1)));
}

function startOfDay(instant: string): string {
  return formatInstant(Math.floor(parseInstant(instant) / DAY_MS) * DAY_MS);
}

/** What `.rounded()` does to a type's cells for a column; undefined if it does nothing. */
function roundingFor(type: ColumnType, { family, scale }: Limits): ((cell: Present) => Present) | undefined {
  if (!canBeRounded(type)) return undefined;
  const { codec, epoch } = type.spec;
  const places = family === "integer" ? 0 : family === "decimal" || family === "float" ? scale : undefined;
  if (hasFraction(codec.facts)) return places === undefined ? undefined : (cell) => roundNumber(cell, places);
  if (epoch !== undefined) {
    if (epoch === "ms" || places === undefined || places >= 3) return undefined;
    return (seconds) => Math.floor(Math.round(Number(seconds) * 1000) / 10 ** (3 - places)) / 10 ** places;
  }
  if (family === "date" && codec.facts.category !== "time") return (cell) => startOfDay(cell as string);
  if ((family !== "instant" && family !== "time") || scale === undefined) return undefined;
  return (cell) => cutSeconds(cell as string, scale);
}

/** Rounds what is written if the type says `.rounded()`. If it does not, the refusals that this would cure name it. */
export function withRounding(type: ColumnType, limits: Limits, binder: CellBinder): CellBinder {
  const round = roundingFor(type, limits);
  if (round === undefined) return binder;
  const { operand, encode } = binder;
  if (type.spec.rounded) return { operand, encode: (cell) => encode(round(cell)) };
  return {
    operand,
    encode(cell) {
      const parameter = encode(cell);
      const isCurable = parameter instanceof Refusal && !(encode(round(cell)) instanceof Refusal);
      return isCurable ? refuseUnrounded(parameter.expected) : parameter;
    },
  };
}
