import assert from "node:assert/strict";
import { tryReadRows } from "../../src/files/index.ts";
import { type ColumnType, DataTable, mapRows, RowcastError, toTable, tryMapRows } from "../../src/index.ts";

/** Text that tells values apart, though not -0 from 0. */
function spelled(items: unknown): string {
  return JSON.stringify(items, (_, value) => (typeof value === "bigint" ? `${value}n` : value));
}

const shapes = new Map<ColumnType, object>();

/** One shape for each type, since each new one would be planned and compiled. */
function shapeOf<Type extends ColumnType>(type: Type): { value: Type } {
  if (!shapes.has(type)) shapes.set(type, { value: type });
  return shapes.get(type) as { value: Type };
}

/** The value of a database's cell, or undefined if it is refused. What is read must survive being written. */
export function readCell<T>(type: ColumnType<T, false>, cell: string): T | undefined {
  const shape = shapeOf(type);
  const { items } = tryMapRows(shape, new DataTable(["value"], [[cell]]));
  // Two values are read and yet refused by a write: JSON's null, which would be SQL's, and half of a surrogate pair.
  if ((items[0]?.value ?? null) !== null && !/\\ud[89a-f]/.test(spelled(items))) {
    try {
      assert.equal(spelled(mapRows(shape, toTable(shape, items))), spelled(items));
    } catch (cause) {
      throw new Error(`A value that was read does not survive being written: ${cause}`, { cause });
    }
  }
  return items[0]?.value;
}

/** Reads the text as a cell of a CSV file, once for each type. */
export async function readFileCell(types: readonly ColumnType[], text: string): Promise<void> {
  const file = Buffer.from(`value;other\n"${text.replaceAll('"', '""')}";1\n`);
  for (const type of types) {
    await tryReadRows(shapeOf(type), file).catch((error: unknown) => {
      if (!(error instanceof RowcastError)) throw error;
    });
  }
}
