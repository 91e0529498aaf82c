import { type Database, RowcastError } from "rowcast";
import { type Query, withBareConnection } from "../servers/bare-connection.ts";
import type { DialectName, TestDatabases } from "../support/databases.ts";
import { sqliteHandle } from "../support/drivers.ts";

/** One database, reached both through rowcast and through the bare driver that judges it. */
export interface JudgedDatabase {
  readonly db: Database;
  readonly bare: Query;
  /** Every row in the first column's order, with each cell as text that differs whenever its stored bytes do. */
  stored(table: string, columns: string[]): ReturnType<Query>;
}

const STORED: Record<DialectName, (column: string) => string> = {
  sqlite: (column) => `typeof(${column}) || ' ' || quote(${column}) || ' ' || hex(${column})`,
  postgres: (column) => `${column}::text`,
  mysql: (column) => `hex(cast(${column} as binary))`,
};

async function withBareSqlite(url: string, use: (bare: Query) => Promise<void>) {
  const handle = sqliteHandle(url.slice("sqlite:".length), "pragma synchronous = off");
  try {
    await use(async (sql) => {
      if (sql.startsWith("select"))
        return handle
          .prepare(sql)
          .all()
          .map((row) => ({ ...row }));
      handle.exec(sql);
      return [];
    });
  } finally {
    handle.close();
  }
}

export async function withJudgedDatabase(
  databases: TestDatabases,
  use: (judged: JudgedDatabase) => Promise<void>,
) {
  const { db, url } = await databases.open();
  const { dialect } = databases;
  await (dialect === "sqlite" ? withBareSqlite : withBareConnection)(url, (bare) =>
    use({
      db,
      bare,
      stored(table, columns) {
        const cells = columns.map((column) => `${STORED[dialect](column)} as ${column}`);
        return bare(`select ${cells} from ${table} order by ${table}.${columns[0]}`);
      },
    }),
  );
}

/** What a call resolves to, or the RowcastError that it rejects with. Any other error fails the test. */
export async function outcomeOf<T>(call: Promise<T>): Promise<{ value?: T; error?: RowcastError }> {
  try {
    return { value: await call };
  } catch (error) {
    if (error instanceof RowcastError) return { error };
    throw error;
  }
}
