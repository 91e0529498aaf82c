import type { MigrationDialect } from "../../../migrations/migration-dialect.ts";
import { sqliteDialect } from "../dialect.ts";
import { dumpSchema } from "./dump.ts";
import { tryLockFile } from "./lock-file.ts";
import { watchOrphans } from "./orphans.ts";

/** What a migration may switch, and must not leave switched for the application. */
const RESTORED_PRAGMAS = [
  "foreign_keys",
  "legacy_alter_table",
  "ignore_check_constraints",
  "writable_schema",
];

export const migrating: MigrationDialect = {
  historyTableOptions: "",

  async findHistory({ readRows }, name) {
    const text = "select 1 from main.sqlite_schema where type = 'table' and name = ?";
    const found = await readRows({ text, values: [name] });
    return { table: `main.${sqliteDialect.quote(name)}`, exists: found.length > 0 };
  },

  async tryLock({ readRows }) {
    const text = "select file from pragma_database_list where name = 'main'";
    const file = (await readRows({ text, values: [] }))[0]![0];
    // A database in memory has no connection but the one that we hold.
    if (!file) return async () => {};
    return tryLockFile(readRows, String(file));
  },

  dumpSchema,

  rollsBack: async () => true,

  async prepare({ readRows }) {
    const pragma = (text: string): ReturnType<typeof readRows> =>
      readRows({ text: `pragma ${text}`, values: [] });
    const settings: string[] = [];
    for (const name of RESTORED_PRAGMAS) settings.push(`${name} = ${(await pragma(name))[0]![0]}`);
    // Dropping a table to rebuild it would delete its children. SQLite ignores this pragma after BEGIN.
    await pragma("foreign_keys = off");
    return async () => {
      for (const setting of settings) await pragma(setting);
    };
  },

  watch: ({ readRows }) => watchOrphans(readRows),
};
