import { isRecord, setOwn } from "../base/objects.ts";
import { kindOf } from "../base/show.ts";
import type { Cell } from "../columns/codec.ts";
import { RowcastError } from "../errors.ts";
import { ambiguousColumn } from "./column-index.ts";

export function checkRecord(record: unknown, row: number): asserts record is Record<string, unknown> {
  if (isRecord(record)) return;
  const cure = Array.isArray(record) ? " For rows that are arrays, use new DataTable(columns, rows)." : "";
  throw new RowcastError("INVALID_ARGUMENT", `Row ${row} must be an object, got ${kindOf(record)}.${cure}`);
}

/** Whether a record has just these keys, in this order. Rows from one source nearly always do. */
export function hasKeys(record: object, keys: readonly string[]): boolean {
  let at = 0;
  for (const key in record) if (key !== keys[at++]) return false;
  return at === keys.length;
}

/** Every key of the records, in order of first appearance. */
export function keysOf(records: readonly unknown[]): string[] {
  const seen = new Set<string>();
  let keys: string[] = [];
  for (let row = 0; row < records.length; row++) {
    const record = records[row];
    checkRecord(record, row);
    if (hasKeys(record, keys)) continue;
    for (const key of Object.keys(record)) seen.add(key);
    if (seen.size > keys.length) keys = [...seen];
  }
  return keys;
}

/** Copies a record's values into `cells` by position. An absent key gives undefined. */
export function fillCells(
  record: Record<string, unknown>,
  keys: readonly string[],
  cells: unknown[],
): unknown[] {
  let at = 0;
  // Reading inside for…in skips the lookup by name.
  for (const key in record) {
    if (key !== keys[at]) break;
    cells[at++] = record[key];
  }
  for (; at < keys.length; at++) cells[at] = Object.hasOwn(record, keys[at]!) ? record[keys[at]!] : undefined;
  return cells;
}

/** Refuses duplicate names, of which a record could keep only one. */
export function checkDistinct(columns: readonly string[]): void {
  const seen = new Map<string, number>();
  columns.forEach((name, position) => {
    const earlier = seen.get(name);
    if (earlier !== undefined) {
      const cure =
        "A record holds one value for each name: rename one with AS, or read the cells by position.";
      throw ambiguousColumn(`The name ${JSON.stringify(name)}`, columns, [earlier, position], cure);
    }
    seen.set(name, position);
  });
}

export function recordOf(columns: readonly string[], cells: readonly unknown[]): Record<string, Cell> {
  const record: Record<string, Cell> = {};
  for (let at = 0; at < columns.length; at++) setOwn(record, columns[at]!, cells[at] ?? null);
  return record;
}
