import pg from "pg";
import { onTestFinished } from "vitest";
import { onEachDatabase, type TestDatabases } from "../../support/databases.ts";

export function onPostgres(declare: (databases: TestDatabases) => void): void {
  onEachDatabase(declare, ["postgres"]);
}

/** A user's pool of one connection, which lasts for the current test. */
export function ownPool(connectionString: string, config: pg.PoolConfig = {}): pg.Pool {
  const pool = new pg.Pool({ connectionString, max: 1, ...config }).on("error", () => {});
  onTestFinished(() => pool.end());
  return pool;
}

/** The URL with more settings, each encoded. */
export function withSettings(url: string, settings: Record<string, string | number>): string {
  const pairs = Object.entries(settings).map(([name, value]) => `${name}=${encodeURIComponent(value)}`);
  return `${url}${url.includes("?") ? "&" : "?"}${pairs.join("&")}`;
}
