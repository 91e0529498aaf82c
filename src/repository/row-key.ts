import { formatInstant, parseInstant } from "../columns/calendar.ts";
import { type Present, Refusal } from "../columns/codec.ts";
import { inOtherCase } from "../columns/facts.ts";
import { type RowcastError, TooManyRowsError } from "../errors.ts";
import { REPLACEMENT_CHARACTER } from "../query/repertoire.ts";
import { HOUSEKEEPING, type Session } from "../query/session.ts";
import { CellSink } from "../query/sinks.ts";
import type { Bind } from "../sql/notation.ts";
import type { Binding, BoundColumn } from "./binding.ts";
import { whereClause } from "./filtering/context.ts";
import { describeKey, type RowKey } from "./keys.ts";
import { statementOn } from "./reading/select.ts";

/** Conditions that pick one row. */
export type RowMatch = (bind: Bind) => string[];

/** Gives a condition that every cell meets which reads as a value; none if all cells must be looked at. */
type Search = (cell: Present, bind: Bind) => string[];

const SEARCH_ALL: Search = () => [];

/** How to find the cells that read as a value, if `=` could miss some: reading drops a part of the cell, or takes several spellings. */
function searchFor({ type: { spec }, catalog, access }: BoundColumn): Search | undefined {
  const { family, scale = Infinity, collation } = catalog;
  const between = (least: string, most: string, bind: Bind): string[] => [
    access.compare(">=", least, bind),
    access.compare("<=", most, bind),
  ];
  const isPlainEquality = access.operand !== undefined;
  const { category, valueType } = spec.codec.facts;
  const anySpelling = family === "text" && isPlainEquality ? SEARCH_ALL : undefined;
  switch (category) {
    case "instant":
      // Only a Date drops the digits below a millisecond.
      if (valueType !== "Date") return anySpelling;
      if (spec.epoch !== undefined || scale <= 3) return undefined;
      if (anySpelling) return anySpelling;
      return (cell, bind) => {
        const instant = formatInstant(parseInstant(String(cell)));
        return between(instant, instant.replace("Z", "999Z"), bind);
      };
    case "text":
      if (spec.trim)
        return (cell, bind) => [
          `${access.text} like ${bind(`%${String(cell).replace(/[!%_]/g, "!$&")}%`)} escape '!'`,
        ];
      // A column without a type keeps a number apart from its digits.
      if (!/^(?:any)?$/i.test(catalog.sqlType)) return undefined;
      return (cell, bind) => [
        access.within(Number.isNaN(Number(cell)) ? [cell] : [cell, Number(cell)], false, bind),
      ];
    case "identifier":
      if (family !== "text" || !isPlainEquality || collation?.endsWith("_ci")) return undefined;
      return (cell, bind) => [
        `(${access.compare("=", cell, bind)} or ${access.select} = ${bind(inOtherCase(String(cell)))})`,
      ];
    case "enum":
      // A table that is keyed by an enum has few rows.
      return family === "text" ? SEARCH_ALL : undefined;
    case "opaque":
    case "bytes":
      return undefined;
    case "boolean":
    case "integer":
    case "float":
    case "date":
    case "time":
    case "json":
      return anySpelling;
    case "decimal":
      if (anySpelling) return anySpelling;
      if (!spec.rounded || scale <= (spec.scale ?? Infinity)) return undefined;
      return (cell, bind) => {
        const whole = BigInt(String(cell).replace(/\..*/, ""));
        return between(String(whole - 2n), String(whole + 2n), bind);
      };
  }
}

/** Whether the keys of several rows may read alike, although the database tells them apart. */
export function readsLossily(column: BoundColumn): boolean {
  return searchFor(column) !== undefined;
}

/** Whether a key's text may stand for bytes that are not UTF-8, which only an embedded database lets a column hold. */
export function mayBeBroken({ dialect }: Binding, cell: Present): boolean {
  return typeof cell === "string" && dialect.writes.isEmbedded && cell.includes(REPLACEMENT_CHARACTER);
}

function readsAs({ type }: BoundColumn, stored: Present, wanted: Present): boolean {
  const { read, equals } = type.converter;
  const value = read(stored);
  return !(value instanceof Refusal) && equals(value, read(wanted));
}

/** Finds the rows whose keys read as a key, each by its stored cells. With `locks`, they stay as they are until the transaction ends. */
export async function rowsWithKey(
  session: Session,
  binding: Binding,
  key: RowKey,
  locks: boolean,
): Promise<RowMatch[]> {
  const { columns, cells } = key;
  const { dialect, table } = binding;
  const searches = columns.map((column, at) =>
    mayBeBroken(binding, cells[at]!) ? SEARCH_ALL : searchFor(column),
  );
  const equal = (at: number, bind: Bind): string => columns[at]!.access.compare("=", cells[at]!, bind);
  const sink = new CellSink();
  const statement = statementOn(session, binding, (context) => {
    const conditions = searches.flatMap(
      (search, at) => search?.(cells[at]!, context.bind) ?? equal(at, context.bind),
    );
    const lock =
      locks && !searches.includes(SEARCH_ALL) ? dialect.lockClause({ mode: "update", wait: "wait" }) : "";
    return `select ${columns.map(({ access }) => access.select).join(", ")} from ${table.sql}${whereClause(context, conditions)} ${lock}`;
  });
  await session.run(statement, sink, HOUSEKEEPING);
  return (sink.rows as Present[][])
    .filter((row) =>
      searches.every((search, at) => search === undefined || readsAs(columns[at]!, row[at]!, cells[at]!)),
    )
    .map(
      (row) => (bind) =>
        searches.map((search, at) =>
          search ? columns[at]!.access.seek("=", row[at]!, bind) : equal(at, bind),
        ),
    );
}

/** The error for a key that fits several rows. */
export function ambiguousKey({ model }: Binding, key: RowKey): RowcastError {
  const lossy = key.columns.find(readsLossily);
  const cure =
    lossy === undefined
      ? "Mark columns that tell the rows apart with .key(), or write by a filter."
      : lossy.type.spec.codec.facts.valueType === "Date"
        ? `A Date drops the digits below a millisecond: declare ${lossy.label} as t.timestamp().`
        : `The type of ${lossy.label} reads their cells alike: declare one that keeps the difference, such as t.unknown().`;
  return new TooManyRowsError(`Several rows of ${model.name} have ${describeKey(key)}. ${cure}`);
}
