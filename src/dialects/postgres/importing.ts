import type { ImportDialect } from "../../import/import-dialect.ts";

import type { Parameter } from "../../sql/notation.ts";
import { arrayLiteral } from "./queries/bulk.ts";

/** Stands for NULL while a column is joined. No text that PostgreSQL stores has it. */
const NUL = "\0";

/** As `arrayLiteral` for one column of the rows, but in one join, which takes half the time. */
function columnLiteral(values: readonly Parameter[], first: number, width: number): string {
  const cells: Parameter[] = new Array(values.length / width);
  let [hasText, hasNull, isSimple] = [false, false, true];
  for (let row = 0; row < cells.length; row++) {
    const cell = values[first + row * width]!;
    cells[row] = cell;
    if (typeof cell === "string") {
      hasText = true;
      isSimple &&= !cell.includes('"') && !cell.includes("\\");
    } else if (cell === null) hasNull = true;
    else isSimple &&= typeof cell !== "object" && !Object.is(cell, -0);
  }
  if (!isSimple) return arrayLiteral(cells);
  if (!hasNull) return hasText ? `{"${cells.join('","')}"}` : `{${cells.join()}}`;
  return `{"${cells.map((cell) => cell ?? NUL).join('","')}"}`.replaceAll(`"${NUL}"`, "NULL");
}

export const importing: ImportDialect = {
  bulkInsert(dialect, insert) {
    const bulk = dialect.bulkInsert(insert);
    const { columns } = insert;
    if (columns.length === 0) return bulk;
    const { text } = bulk.statement([], 0);
    return {
      ...bulk,
      statement: (values) => ({
        text,
        values: columns.map((_, at) => columnLiteral(values, at, columns.length)),
      }),
    };
  },

  systemColumns: ["tableoid", "xmin", "cmin", "xmax", "cmax", "ctid"],

  // Bad data, a broken constraint, a trigger's RAISE, a view's check option, a value too large to index.
  blamesRow: (cause) => /^(22|23|P0001|44|54000)/.test(String((cause as { code?: unknown })?.code)),

  async reservedColumns({ readRows }, table) {
    const text = `select attname::text from pg_catalog.pg_attribute
      where attrelid = $1::text::regclass and attidentity = 'a' and not attisdropped`;
    return (await readRows({ text, values: [table.sql] })).map(([name]) => String(name));
  },
};
