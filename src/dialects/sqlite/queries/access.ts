import { DAY_MS, EARLIEST_MS, formatInstant, LATEST_MS, parseDay } from "../../../columns/calendar.ts";
import type { Present } from "../../../columns/codec.ts";
import type { ColumnType } from "../../../columns/column-type.ts";
import { inOtherCase } from "../../../columns/facts.ts";
import type { ColumnAccess, Comparison } from "../../../query/dialect.ts";
import { directAccess } from "../../../query/standard-sql.ts";
import type { Bind, Notation, Parameter } from "../../../sql/notation.ts";
import type { SqliteColumn } from "./catalog.ts";
import { dateKey, INSTANT_KEY, NUMBER_KEY, SORT_KEY_FUNCTION, sortKey, TIME_KEY } from "./sort-keys.ts";
import { storageFor } from "./storage.ts";

/** SQLite lets a column hold a value in any spelling, so filters and sorting must see through the spellings that a type reads. */
export function sqliteAccess(notation: Notation, type: ColumnType, column: SqliteColumn): ColumnAccess {
  const { operand, encode } = storageFor(type, column);
  const direct = { ...directAccess(notation, column, operand), encode };
  const { codec, epoch, format, scale, members, words } = type.spec;
  const { affinity } = column;
  const { category, toBytes } = codec.facts;
  switch (category) {
    case "instant":
      return epoch === undefined ? keyed(notation, direct, INSTANT_KEY, true) : direct;
    case "date":
      return keyed(notation, direct, dateKey(format), format === undefined);
    case "time":
      return keyed(notation, direct, TIME_KEY, false);
    case "decimal":
      if (affinity === "text" || affinity === "blob") return keyed(notation, direct, NUMBER_KEY, false);
      return scale === undefined ? direct : ignoringNoise(notation, direct, scale, operand);
    case "integer":
    case "float":
      return affinity === "text" ? keyed(notation, direct, NUMBER_KEY, false) : direct;
    case "identifier":
      return spelled(notation, direct, (cell) => {
        const text = cell as string;
        return toBytes ? [text, inOtherCase(text), toBytes(text)] : [text, inOtherCase(text)];
      });
    case "enum":
      return spelled(notation, direct, (cell) => {
        const names = members!.filter(
          ({ name, value }) => value === cell && !members!.some((other) => other.value === name),
        );
        return [...new Set([cell as Parameter, String(cell), ...names.map(({ name }) => name)])];
      });
    case "boolean":
      return spelled(notation, direct, (cell) => {
        const value = cell === true || cell === words?.true[0];
        const texts = words?.[`${value}`] ?? (value ? ["t", "true", "y", "yes"] : ["f", "false", "n", "no"]);
        return [value, ...new Set(texts.flatMap(letterCases))];
      });
    case "text":
    case "bytes":
    case "json":
    case "opaque":
      return direct;
  }
}

function letterCases(word: string): string[] {
  return [
    word,
    word.toLowerCase(),
    word.toUpperCase(),
    word.slice(0, 1).toUpperCase() + word.slice(1).toLowerCase(),
  ];
}

/** Equality with any of a value's few spellings, which an index can serve. */
function spelled(
  notation: Notation,
  direct: ColumnAccess,
  spellings: (cell: Present) => Parameter[],
): ColumnAccess {
  const within: ColumnAccess["within"] = (cells, negated, bind) =>
    `${direct.select} ${notation.membership(cells.flatMap(spellings), negated, bind)}`;
  return {
    ...direct,
    operand: undefined,
    within,
    compare: (comparison, cell, bind) =>
      comparison === "=" || comparison === "<>"
        ? within([cell], comparison === "<>", bind)
        : direct.compare(comparison, cell, bind),
  };
}

/** Comparison through a sort key. If every spelling starts with an ISO date, a range of days beside it lets an index help. */
function keyed(notation: Notation, direct: ColumnAccess, kind: number, startsWithDay: boolean): ColumnAccess {
  const name = direct.select;
  const order = `${SORT_KEY_FUNCTION}(${name}, ${kind})`;

  /** A zone moves the written day by at most one. */
  function dayBounds(least: string | undefined, most: string | undefined, bind: Bind): string {
    const bound = (key: string | undefined, days: number, operator: string): string => {
      const ms = startsWithDay && key !== undefined ? (parseDay(key) + days) * DAY_MS : NaN;
      return ms >= EARLIEST_MS && ms <= LATEST_MS
        ? `${name} ${operator} ${bind(formatInstant(ms).slice(0, 10))} and `
        : "";
    };
    return bound(least, -1, ">=") + bound(most, 2, "<");
  }

  function compare(comparison: Comparison, cell: Present, bind: Bind): string {
    const key = sortKey(cell, kind)!;
    const least = comparison.startsWith("<") ? undefined : key;
    const most = comparison.includes(">") ? undefined : key;
    return `${dayBounds(least, most, bind)}${order} ${comparison} ${bind(key)}`;
  }

  return {
    ...direct,
    order,
    operand: undefined,
    compare,
    seek: compare,
    within(cells, negated, bind) {
      const keys = cells.map((cell) => sortKey(cell, kind)!).sort();
      return `${negated ? "" : dayBounds(keys[0], keys.at(-1), bind)}${order} ${notation.membership(keys, negated, bind)}`;
    },
  };
}

/** A decimal kept as a float may carry the noise that reading ignores, so filters ignore it too. */
function ignoringNoise(
  notation: Notation,
  direct: ColumnAccess,
  scale: number,
  operand: (cell: Present) => Parameter,
): ColumnAccess {
  if (scale === 0) return direct;
  const name = direct.select;
  const noise = 10 ** (-scale - 4);
  return {
    ...direct,
    operand: undefined,
    within: (cells, negated, bind) =>
      `iif(typeof(${name}) = 'real', round(${name}, ${scale}), ${name}) ${notation.membership(cells.map(operand), negated, bind)}`,
    compare(comparison, cell, bind) {
      const value = operand(cell);
      if (typeof value !== "number") return direct.compare(comparison, cell, bind);
      if (comparison === "=" || comparison === "<>") {
        return `${name} ${comparison === "=" ? "" : "not "}between ${bind(value - noise)} and ${bind(value + noise)}`;
      }
      return `${name} ${comparison} ${bind(comparison === ">" || comparison === "<=" ? value + noise : value - noise)}`;
    },
  };
}
