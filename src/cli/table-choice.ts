import type { Database } from "../database/database.ts";
import { RowcastError } from "../errors.ts";
import { type FoundTable, lookUpTable } from "../repository/table-lookup.ts";

/** The table that --table names. */
export async function namedTable(db: Database, name: string): Promise<FoundTable> {
  try {
    return await lookUpTable(db.session, name);
  } catch (error) {
    if (!(error instanceof RowcastError) || error.code !== "UNKNOWN_TABLE") throw error;
    throw new RowcastError(
      error.code,
      error.message.replace(/Create it, or name it.*/, "Correct --table, or create it first."),
    );
  }
}
