import { listNames, matchingNames, suggestion } from "../base/names.ts";
import { show } from "../base/show.ts";
import { RowcastError } from "../errors.ts";
import type { CatalogTable } from "../query/dialect.ts";
import { HOUSEKEEPING, type Session } from "../query/session.ts";
import type { TableBehavior } from "../query/write-dialect.ts";

/** A table or view as the database has it. */
export interface FoundTable extends CatalogTable {
  readonly schema: string | undefined;
  readonly name: string;
  /** The quoted name, with its schema if one was given. */
  readonly sql: string;
  readonly behavior: TableBehavior;
}

/** Finds "table" or "schema.table" in the catalog, by the rule that matches columns. */
export async function lookUpTable(session: Session, wanted: string): Promise<FoundTable> {
  const { dialect } = session.engine;
  const readCatalog = session.rowReader({ ...HOUSEKEEPING, mayUseSpare: true });
  const reachable = await dialect.tableNames(readCatalog, undefined);
  const dot = reachable.includes(wanted) ? -1 : wanted.indexOf(".");
  const schema = dot > 0 ? wanted.slice(0, dot) : undefined;
  const bare = schema === undefined ? wanted : wanted.slice(dot + 1);
  const names = schema === undefined ? reachable : await dialect.tableNames(readCatalog, schema);
  const [name, ...others] = matchingNames(bare, names);
  if (name === undefined) {
    const cure = 'Create it, or name it with { table: "…" }.';
    throw new RowcastError(
      "UNKNOWN_TABLE",
      `There is no table or view ${show(wanted)}.${suggestion(bare, names)} ${cure}`,
    );
  }
  if (others.length > 0) {
    throw new RowcastError(
      "UNKNOWN_TABLE",
      `The name ${show(wanted)} fits the tables ${listNames([name, ...others])}. Give the exact one.`,
    );
  }
  const sql = (schema === undefined ? [name] : [schema, name]).map((part) => dialect.quote(part)).join(".");
  const table = { ...(await dialect.describeTable(readCatalog, schema, name)), schema, name, sql };
  return { ...table, behavior: await dialect.writes.describeBehavior(readCatalog, table) };
}
