import { createHash } from "node:crypto";
import { RowcastError } from "../../errors.ts";
import type { MigrationDialect } from "../../migrations/migration-dialect.ts";
import { dumpSchema } from "./schema/dump.ts";

export const migrating: MigrationDialect = {
  historyTableOptions: "",

  async findHistory({ readRows, engine }, name) {
    // The whole search path is tried, since a migration may create a schema that comes earlier in it.
    const text = `select (select n.nspname::text from pg_catalog.pg_class c
        join pg_catalog.pg_namespace n on n.oid = c.relnamespace
        where c.relname = $1 and n.nspname = any (pg_catalog.current_schemas(false))
        order by pg_catalog.array_position(pg_catalog.current_schemas(false), n.nspname) limit 1),
      pg_catalog.current_schema()::text`;
    const [found, current] = (await readRows({ text, values: [name] }))[0]!;
    if ((found ?? current) === null) {
      const message = "No schema on the search_path exists, so the history has no place. Create the schema.";
      throw new RowcastError("MIGRATION_BLOCKED", message);
    }
    const { quote } = engine.dialect;
    return { table: `${quote(String(found ?? current))}.${quote(name)}`, exists: found !== null };
  },

  // Never the waiting form: CREATE INDEX CONCURRENTLY waits for every running statement, a waiter's too.
  async tryLock({ readRows }, table) {
    const values = [String(createHash("sha256").update(table).digest().readBigInt64BE())];
    const taken = await readRows({
      text: "select 1 where pg_catalog.pg_try_advisory_lock($1::bigint)",
      values,
    });
    if (taken.length === 0) return undefined;
    return async () =>
      void (await readRows({ text: "select pg_catalog.pg_advisory_unlock($1::bigint)", values }));
  },

  // An enum's new member cannot be used until it is committed.
  isPreamble: (transaction) =>
    /^begin;\s*(?:alter type [^\n]+ add value if not exists [^\n]+;\n)+commit$/.test(transaction),

  dumpSchema,

  rollsBack: async () => true,

  // A dump sets search_path and more, which must reach neither the next migration nor the pool.
  async prepare({ readRows }) {
    const settings = await readRows({
      text: `select name, setting from pg_catalog.pg_settings where source = 'session' and name not like 'transaction\\_%'
        union all select 'role', pg_catalog.current_setting('role')`,
      values: [],
    });
    return async () => {
      await readRows({ text: "reset all", values: [] });
      for (const setting of settings)
        await readRows({ text: "select pg_catalog.set_config($1, $2, false)", values: setting.map(String) });
    };
  },
};
