import BetterSqlite3 from "better-sqlite3";
import { statementsOf } from "../contenders/statements.ts";
import { inserterOf } from "../contenders/written-out.ts";
import { createTableOf, type MadeUpWorkload } from "./made-up.ts";

/** A database in memory that holds the workload's rows. */
export function sqliteWith(workload: MadeUpWorkload): BetterSqlite3.Database {
  const handle = new BetterSqlite3(":memory:");
  handle.exec(createTableOf(workload, "sqlite"));
  const insert = inserterOf(workload, handle.prepare(statementsOf(workload, "sqlite").insert(1)));
  handle.transaction(insert)(workload.make(workload.count));
  return handle;
}
