import type { ImportDialect } from "../../import/import-dialect.ts";

export const importing: ImportDialect = {
  systemColumns: ["tableoid", "xmin", "cmin", "xmax", "cmax", "ctid"],

  // Bad data, a broken constraint, a trigger's RAISE, a view's check option, a value too large to index.
  blamesRow: (cause) => /^(22|23|P0001|44|54000)/.test(String((cause as { code?: unknown })?.code)),

  async reservedColumns({ readRows }, table) {
    const text = `select attname::text from pg_catalog.pg_attribute
      where attrelid = $1::text::regclass and attidentity = 'a' and not attisdropped`;
    return (await readRows({ text, values: [table.sql] })).map(([name]) => String(name));
  },
};
