import { join } from "node:path";
import BetterSqlite3 from "better-sqlite3";
import { withBareConnection } from "../test/servers/bare-connection.ts";
import { loadChinook } from "../test/servers/chinook.ts";
import { MissingProgramError } from "../test/servers/programs.ts";
import type { Address } from "./contenders/contender.ts";
import { skip } from "./measure.ts";
import { keep } from "./results.ts";
import { openServerDatabase } from "./servers.ts";
import type { Dialect } from "./workloads/workload.ts";

export const LABELS = { sqlite: "SQLite", postgres: "PostgreSQL", mysql: "MariaDB" } as const;

/** A throwaway database, with what the benchmark does to it between timings. */
export interface ThrowawayDatabase {
  readonly address: Address;
  version(): Promise<string>;
  run(statement: string): Promise<unknown>;
  empty(table: string): Promise<unknown>;
  /** Does now what the server would otherwise do in the background, during some side's turn. */
  settle(table: string): Promise<unknown>;
  loadChinook(samplesFolder: string): Promise<void>;
  stop(): Promise<void>;
}

/** Runs `work` on a new database, or says that it is skipped if the server is not installed. */
export async function withDatabase(
  dialect: Dialect,
  work: (database: ThrowawayDatabase) => Promise<void>,
): Promise<void> {
  const database = await startDatabase(dialect).catch((error) => {
    if (!(error instanceof MissingProgramError)) throw error;
    skip(`${LABELS[dialect]}: ${error.message}`);
  });
  if (!database) return;
  try {
    keep({ software: `${LABELS[dialect]} ${await database.version()}` });
    await work(database);
  } finally {
    await database.stop();
  }
}

async function startDatabase(dialect: Dialect): Promise<ThrowawayDatabase> {
  if (dialect === "sqlite") return inMemory();
  const { url, stop } = await openServerDatabase(dialect);
  const run = (statement: string) => withBareConnection(url, (query) => query(statement));
  return {
    address: { dialect, url },
    version: async () => /\d+(\.\d+)+/.exec(String((await run("select version() as v"))[0]!.v))![0],
    run,
    empty: (table) => run(`truncate ${table}`),
    settle: (table) => run(`${dialect === "postgres" ? "vacuum analyze" : "analyze table"} ${table}`),
    loadChinook: (samplesFolder) => loadChinook(url, samplesFolder),
    stop,
  };
}

/** Every side shares the one handle, so that no disk and no file lock pads the times. */
function inMemory(): ThrowawayDatabase {
  const handle = new BetterSqlite3(":memory:");
  return {
    address: { dialect: "sqlite", handle },
    version: async () => String(handle.prepare("select sqlite_version()").pluck().get()),
    run: async (statement) => handle.exec(statement),
    empty: async (table) => handle.exec(`delete from ${table}`),
    settle: async (table) => handle.exec(`analyze ${table}`),
    loadChinook: async (samplesFolder) =>
      copyInto(handle, join(samplesFolder, "chinook", "Chinook_Sqlite.sqlite")),
    stop: async () => void handle.close(),
  };
}

function copyInto(handle: BetterSqlite3.Database, path: string): void {
  const source = new BetterSqlite3(path, { readonly: true });
  const objects = source.prepare<[], { type: string; name: string; sql: string }>(
    "select type, name, sql from sqlite_schema where sql is not null and name not like 'sqlite%'",
  );
  handle.pragma("foreign_keys = off");
  for (const { type, name, sql } of objects.all()) {
    handle.exec(sql);
    if (type !== "table") continue;
    const select = source.prepare<[], unknown[]>(`select * from ${name}`).raw();
    const insert = handle.prepare(`insert into ${name} values (${select.columns().map(() => "?")})`);
    for (const row of select.all()) insert.run(row);
  }
  handle.pragma("foreign_keys = on");
  source.close();
}
