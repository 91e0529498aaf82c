import { createHash } from "node:crypto";
import { RowcastError } from "../../errors.ts";
import type { MigrationDialect } from "../../migrations/migration-dialect.ts";
import { HOUSEKEEPING } from "../../query/session.ts";
import { effectOf } from "../../sql/effect.ts";
import { dumpSchema } from "./schema/dump.ts";

/** What a dump or a migration commonly sets, and must not leave set for the pool. */
const RESTORED_VARIABLES = [
  "sql_mode",
  "time_zone",
  "character_set_client",
  "character_set_results",
  "collation_connection",
];
const RESTORED_SWITCHES = ["foreign_key_checks", "unique_checks", "sql_safe_updates", "autocommit"];

export const migrating: MigrationDialect = {
  historyTableOptions: " engine = InnoDB default character set utf8mb4 collate utf8mb4_bin",

  async findHistory({ readRows, engine }, name) {
    const text =
      "select database(), count(*) from information_schema.tables where table_schema = database() and table_name = ?";
    const [database, count] = (await readRows({ text, values: [name] }))[0]!;
    if (database === null)
      throw new RowcastError("INVALID_URL", 'The URL names no database. Write "mysql://user@host/name".');
    const { quote } = engine.dialect;
    return { table: `${quote(String(database))}.${quote(name)}`, exists: count !== 0 };
  },

  async tryLock({ readRows }, table) {
    // A lock's name is shared by the whole server, and has at most 64 characters.
    const values = [`rowcast ${createHash("sha256").update(table).digest("hex").slice(0, 40)}`];
    const [taken] = (await readRows({ text: "select get_lock(?, 0)", values }))[0]!;
    if (taken !== 1) return undefined;
    return async () => void (await readRows({ text: "select release_lock(?)", values }));
  },

  dumpSchema,

  // DDL commits at once, and so does any write to a table of an engine such as MyISAM.
  async rollsBack({ readRows, engine }, statements) {
    if (!statements?.every((text) => effectOf(text, engine.dialect.syntax) === "rows")) return false;
    const text = `select 1 from information_schema.tables t join information_schema.engines e on e.engine = t.engine
      where t.table_schema = database() and e.transactions <> 'YES' limit 1`;
    return (await readRows({ text, values: [] })).length === 0;
  },

  async prepare(session) {
    const names = [...RESTORED_VARIABLES, ...RESTORED_SWITCHES];
    const text = `select database(), ${names.map((name) => `@@session.${name}`).join(", ")}`;
    const [database, ...values] = (await session.readRows({ text, values: [] }))[0]!;
    // Each value is a number or the server's own name for a mode, a zone or a character set.
    const settings = values.map(
      (value, at) => `${names[at]} = ${typeof value === "string" ? `'${value}'` : value}`,
    );
    const restore = `unlock tables; set session ${settings.join(", ")}; use ${session.engine.dialect.quote(String(database))}`;
    return () => session.script(restore, HOUSEKEEPING);
  },
};
