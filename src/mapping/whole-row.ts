import { isRecord } from "../base/objects.ts";
import { type Cell, Refusal, refuse } from "../columns/codec.ts";
import { refusalOf, runSchema, type StandardSchema } from "../columns/standard-schema.ts";
import { MappingError, messageOf } from "../errors.ts";
import { ambiguousColumn } from "../table/column-index.ts";
import { DataRow } from "../table/data-row.ts";
import { type Fault, WHOLE_ROW } from "../table/issues.ts";
import { checkDistinct, recordOf } from "../table/records.ts";
import type { ColumnRange } from "./matching.ts";
import type { RowReader } from "./steps.ts";
import type { FunctionTarget } from "./target.ts";

/** Hands a copy of the row to the user's function. */
export function planFunction({ convert }: FunctionTarget, { index, start, end }: ColumnRange): RowReader {
  return (cells, faults, row) => {
    try {
      return convert(
        new DataRow(
          index.names,
          cells.slice(start, end).map((cell) => (cell ?? null) as Cell),
          row,
        ),
      );
    } catch (thrown) {
      faults.push(...faultsOf(thrown));
      return undefined;
    }
  };
}

/** A failed `row.get(name, type)` keeps its column and value; a missing column would fail every row, so it is rethrown. */
function faultsOf(thrown: unknown): Fault[] {
  if (!(thrown instanceof MappingError)) {
    return [
      {
        site: WHOLE_ROW,
        cell: undefined,
        refusal: refuse("a row that its function accepts", messageOf(thrown)),
      },
    ];
  }
  if (thrown.issues.length === 0) throw thrown;
  return thrown.issues.map(({ column, property, value, expected }) => ({
    site: { ...WHOLE_ROW, column, property },
    cell: value,
    refusal: new Refusal(expected),
  }));
}

/** The keys of an object schema, where its library shows them: zod as `shape`, valibot as `entries`. */
export function schemaKeys(schema: StandardSchema): string[] {
  const { shape, entries } = schema as { shape?: unknown; entries?: unknown };
  const members = shape ?? entries;
  return isRecord(members) ? Object.keys(members) : [];
}

/** Gives the row to a schema as a record. Columns take the spelling of the schema's keys where those are known. */
export function planSchema(schema: StandardSchema, { index, all, start, end }: ColumnRange): RowReader {
  const keys = [...index.names];
  for (const key of schemaKeys(schema)) {
    const positions = index.find([key]);
    if (positions.length > 1)
      throw ambiguousColumn(`The key ${JSON.stringify(key)}`, all, positions, "Rename one with AS.");
    if (positions.length === 1 && !schemaKeys(schema).includes(all[positions[0]!]!))
      keys[positions[0]! - start] = key;
  }
  checkDistinct(keys);
  return (cells, faults) => {
    const own = cells.slice(start, end);
    const record = recordOf(keys, own);
    for (let at = 0; at < keys.length; at++) if (own[at] === undefined) delete record[keys[at]!];
    const result = runSchema(schema, record);
    if (result.complaints === undefined) return result.value;
    for (const { message, keys: path } of result.complaints) {
      const at = keys.indexOf(path[0] as string);
      const site = { ...WHOLE_ROW, column: index.names[at] ?? "", property: String(path[0] ?? "") };
      const cell = path.length === 0 ? record : own[at];
      faults.push({ site, cell, refusal: refusalOf({ message, keys: path.slice(1) }, cell) });
    }
    return undefined;
  };
}
