import type { SchemaDump } from "../../../migrations/migration-dialect.ts";
import type { ReadRows } from "../../../query/dialect.ts";
import { termsOf } from "../../shared/schema/text.ts";
import { SQLITE_SYNTAX } from "../statement-shape.ts";

/** A virtual table makes its shadow tables itself. A view may be created before the views that it reads. */
const OBJECTS = `select tbl_name, sql from main.sqlite_schema
  where sql is not null and tbl_name not like 'sqlite\\_%' escape '\\'
    and tbl_name not in (select name from pragma_table_list where schema = 'main' and type = 'shadow')
  order by case type when 'table' then 0 when 'index' then 1 when 'view' then 2 else 3 end, rowid`;

export async function dumpSchema(read: ReadRows, skips: RegExp): Promise<SchemaDump> {
  const rows = (await read({ text: OBJECTS, values: [] })) as [table: string, sql: string][];
  const statements = rows
    .filter(([table]) => !skips.test(table))
    // SQLite keeps a comment at the end of a statement, where it would swallow a semicolon.
    .map(([, sql]) => sql.slice(0, termsOf(sql, SQLITE_SYNTAX).at(-1)!.end));
  return { statements, omitted: [] };
}
