import type { ReadRows } from "../../../query/dialect.ts";
import type {
  PlanningDialect,
  SchemaColumn,
  SchemaTable,
  TableRename,
} from "../../../schema/schema-dialect.ts";
import { alterationOf, type ColumnChange } from "../../shared/schema/changes.ts";
import { widens } from "../../shared/schema/conversions.ts";
import { ddl } from "./catalog.ts";
import { dependents } from "./dependents.ts";

/** The planner's own text of the expression, with its casts resolved and its constants worked out. No table is read. */
async function canonicalForm(
  read: ReadRows,
  table: SchemaTable,
  expression: string,
  column?: SchemaColumn,
): Promise<string> {
  // A cast to a length would cut two different texts to the same one.
  const cast = column === undefined ? "" : `::${column.kind.name === "text" ? "text" : column.sqlType}`;
  const columns = table.columns.map(({ name, sqlType }) => `${ddl.name(name)} ${sqlType}`).join(", ");
  const text = `explain (verbose, costs off) select (${expression})${cast} from pg_catalog.json_to_record('{}') as ${ddl.name(table.name)}(${columns})`;
  const lines = (await read({ text, values: [] }))
    .map(String)
    .filter((line) => !line.startsWith("Query Identifier"));
  return lines.join("\n").replace(/\b(?:CURRENT_TIMESTAMP(?!\()|transaction_timestamp\(\))/g, "now()");
}

function rename(change: TableRename): string[] {
  const { from, to } = change;
  const moved = { schema: to.schema ?? to.actualSchema, name: from.name };
  const changesSchema = from.schema !== to.schema;
  return [
    ...ddl.renameColumns(change),
    ...(changesSchema
      ? [`alter table ${ddl.table(from)} set schema ${ddl.name(moved.schema ?? "public")}`]
      : []),
    ...(from.name === to.name
      ? []
      : [`alter table ${ddl.table({ ...moved, schema: to.schema })} rename to ${ddl.name(to.name)}`]),
  ];
}

const ADD_MEMBER = /^alter type .+ add value if not exists E?'(.*)'$/;

/** An enum's new member cannot be used in the transaction that adds it, so it gets one of its own. */
function finish(statements: readonly string[]): string[] {
  const additions = statements.filter((text) => ADD_MEMBER.test(text));
  const rest = statements.filter((text) => !ADD_MEMBER.test(text));
  const isUsed = (addition: string): boolean => {
    const member = ADD_MEMBER.exec(addition)![1]!;
    const strings = rest.flatMap((text) => text.match(/'(?:[^']|'')*'/g) ?? []);
    return strings.some((text) => text === `'${member}'` || (text.startsWith("'{") && text.includes(member)));
  };
  if (!additions.some(isUsed)) return [...statements];
  return [["begin", ...new Set(additions), "commit"].join(";\n"), ...rest];
}

const VOLATILE = /\b(?:gen_random_uuid|uuid_generate_v\w+|uuidv\d|random|clock_timestamp|nextval)\s*\(/i;

const rewrites = ({ from, to }: ColumnChange): boolean =>
  from.sqlType !== to.sqlType && !(to.kind.name === "text" && widens(from.kind, to.kind));

function lockNotes(from: SchemaTable, to: SchemaTable, name: string): string[] {
  const { changedColumns, addedColumns, addedIndexes, addedChecks, addedForeignKeys, keyChanged } =
    alterationOf(from, to);
  const rewriting = `rewrites ${name}, and locks it against reads and writes meanwhile. If it is large,`;
  const scanning = (against: string): string =>
    `locks ${name} against ${against} while every row is read. If it is large,`;
  const validating = 'add it with "not valid", and run "validate constraint" in a later migration.';
  return [
    ...changedColumns
      .filter(rewrites)
      .map(
        (each) =>
          `Changing the type of ${each.to.name} ${rewriting} add a new column, fill it in batches, and move to it.`,
      ),
    ...addedColumns
      .filter(({ autoIncrement, defaultSql }) => autoIncrement || VOLATILE.test(defaultSql ?? ""))
      .map(
        (column) =>
          `Giving each row its own ${column.name} ${rewriting} add the column as nullable, set its default, and fill it in batches.`,
      ),
    ...changedColumns
      .filter((each) => each.from.nullable && !each.to.nullable)
      .map(
        (each) =>
          `Making ${each.to.name} NOT NULL ${scanning("reads and writes")} first add and validate a "not valid" check that it is not null.`,
      ),
    ...(keyChanged && to.primaryKey.length > 0
      ? [
          `The new primary key ${scanning("reads and writes")} build a unique index concurrently first, and add the key "using index".`,
        ]
      : []),
    ...addedIndexes.map(
      (index) =>
        `Building the index ${index.name} ${scanning("writes")} use "create index concurrently" in a section marked "-- migrate:up transaction:false".`,
    ),
    ...addedChecks.map((check) => `The check ${check.name} ${scanning("reads and writes")} ${validating}`),
    ...addedForeignKeys.map(
      (key) => `The foreign key ${key.name} ${scanning(`writes, and ${key.target.name} too,`)} ${validating}`,
    ),
  ];
}

export const planning: PlanningDialect = {
  hasPartialIndexes: true,
  namesIndexesPerTable: false,
  canonicalForm,
  rename,
  dependents,
  lockNotes,
  finish,
  typedNull: ({ sqlType }) => `null::${sqlType}`,

  indexProblem: ({ columns }, table) =>
    table.columns.some(({ name, sqlType }) => columns.includes(name) && sqlType === "json")
      ? "a json column cannot be indexed. Change it to jsonb first"
      : undefined,

  // Asked first, because even "if not exists" needs the right to create schemas.
  async missingSchema(read, name) {
    const found = await read({
      text: "select 1 from pg_catalog.pg_namespace where nspname = $1",
      values: [name],
    });
    if (found.length > 0) return undefined;
    return { create: `create schema if not exists ${ddl.name(name)}`, drop: `drop schema ${ddl.name(name)}` };
  },
};
