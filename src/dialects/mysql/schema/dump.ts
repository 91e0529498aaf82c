import type { SchemaDump } from "../../../migrations/migration-dialect.ts";
import type { ReadRows } from "../../../query/dialect.ts";
import { tokenize } from "../../../sql/lexer.ts";
import { inDependencyOrder } from "../../shared/schema/dependencies.ts";
import { namesIn, splitDefinition } from "../../shared/schema/text.ts";
import { MYSQL_SYNTAX } from "../statement-shape.ts";
import { ddl } from "./catalog.ts";

const OBJECTS = `select if(table_type = 'SEQUENCE', 'sequence', if(table_type = 'VIEW', 'view', 'table')), table_name, table_name, 0
    from information_schema.tables where table_schema = database() and table_type <> 'TEMPORARY'
  union all select lower(routine_type), routine_name, '', 0 from information_schema.routines where routine_schema = database()
  union all select 'trigger', trigger_name, event_object_table, action_order from information_schema.triggers where trigger_schema = database()
  union all select 'event', event_name, '', 0 from information_schema.events where event_schema = database()
  order by 4, 2`;

/** The server shows "?" for a character beyond the first plane. */
const MASKED_COLUMNS = `select table_name, column_name from information_schema.columns
  where table_schema = database() and instr(concat_ws('', column_type, column_default), char(63 using ascii)) > 0`;

/** The kinds of object in the order in which they are made, with the cell of SHOW CREATE that has the statement. */
const STATEMENT_CELLS: Readonly<Record<string, number>> = {
  sequence: 1,
  table: 1,
  function: 2,
  procedure: 2,
  view: 1,
  trigger: 2,
};

const DEFINER = / DEFINER=`(?:[^`]|``)*`(?:@`(?:[^`]|``)*`)?/;

/** A statement without what ties it to this database: its name, the account that made the object, and a counter. */
function portable(kind: string, statement: string, database: string): string {
  const anonymous = statement.replace(DEFINER, "");
  // The server leaves the database out of a view, where that name would be a table's.
  if (kind === "view") return anonymous;
  const tokens = [...tokenize(anonymous, MYSQL_SYNTAX)];
  const isQualifier = (at: number): boolean =>
    tokens[at]?.text === ddl.name(database) && tokens[at + 1]?.text === "." && tokens[at - 1]?.text !== ".";
  const text = tokens
    .filter((_, at) => !isQualifier(at) && !isQualifier(at - 1))
    .map((token) => token.text)
    .join("");
  if (kind !== "table") return text;
  const { options } = splitDefinition(text, MYSQL_SYNTAX);
  return text.slice(0, text.length - options.length) + options.replace(/ AUTO_INCREMENT=\d+/, "");
}

export async function dumpSchema(read: ReadRows, skips: RegExp): Promise<SchemaDump> {
  const database = String((await read({ text: "select database()", values: [] }))[0]![0]);
  const listed = (await read({ text: OBJECTS, values: [] }))
    .map((row) => row.map(String) as [kind: string, name: string, table: string])
    .filter(([, , table]) => !skips.test(table));
  if (!listed.some(([kind]) => kind === "table")) return { statements: [], omitted: [] };
  const omitted = listed
    .filter(([kind]) => !(kind in STATEMENT_CELLS))
    .map(([kind, name]) => `${kind} ${name}`);
  // Tables may then reference each other in any order.
  const statements = ["set foreign_key_checks = 0"];
  for (const [kind, cell] of Object.entries(STATEMENT_CELLS)) {
    const objects: { name: string; text: string }[] = [];
    for (const [, name] of listed.filter(([each]) => each === kind)) {
      const shown = (await read({ text: `show create ${kind} ${ddl.name(name)}`, values: [] }))[0]![cell];
      // The body of another account's routine is hidden.
      if (shown === null) omitted.push(`${kind} ${name}`);
      else objects.push({ name: name.toLowerCase(), text: portable(kind, String(shown), database) });
    }
    const ordered = inDependencyOrder(objects, ({ text }) => {
      const names = kind === "view" ? namesIn(text, MYSQL_SYNTAX) : [];
      return objects.filter(({ name }) => names.includes(name));
    });
    statements.push(...ordered.map(({ text }) => text));
  }
  for (const [table, column] of await read({ text: MASKED_COLUMNS, values: [] }))
    omitted.push(`the exact default or members of ${table}.${column}, if a "?" there stands for an emoji`);
  return { statements: [...statements, "set foreign_key_checks = 1"], omitted };
}
