import { type Database, t } from "rowcast";
import { expect } from "vitest";
import { dialectOf, withBareConnection } from "../../servers/bare-connection.ts";
import { onEachDatabase, type TestDatabases } from "../../support/databases.ts";

/** How each server's sessions are looked at and ended. */
const SPELLINGS = {
  postgres: {
    ownId: "select pg_backend_pid()",
    others: `select pid as id, case when state = 'active' then query end as running from pg_stat_activity
      where datname = current_database() and pid <> pg_backend_pid() and backend_type = 'client backend'`,
    kill: (id: number) => `select pg_terminate_backend(${id})`,
    sleep: "pg_sleep",
  },
  mysql: {
    ownId: "select connection_id()",
    others:
      "select id, info as running from information_schema.processlist where db = database() and id <> connection_id()",
    kill: (id: number) => `kill ${id}`,
    sleep: "sleep",
  },
};

export const PATIENTLY = { timeout: 30_000, interval: 25 };

export function onEachServer(declare: (databases: TestDatabases) => void): void {
  onEachDatabase(declare, ["postgres", "mysql"]);
}

export function sessionId(db: Database): Promise<number> {
  return db.one(t.int(), SPELLINGS[db.dialect].ownId);
}

/** The sessions that are connected to the URL's database, and the statement that each is running. */
export async function sessionsOf(url: string): Promise<{ id: number; running: string }[]> {
  const rows = await withBareConnection(url, (query) => query(SPELLINGS[dialectOf(url)].others));
  return rows.map(({ id, running }) => ({ id: Number(id), running: String(running ?? "") }));
}

export async function expectSessions(url: string, count: number): Promise<void> {
  await expect.poll(() => sessionsOf(url), PATIENTLY).toHaveLength(count);
}

/** Ends every session on the URL's database, as an administrator would. */
export async function killSessions(url: string): Promise<void> {
  const ids = (await sessionsOf(url)).map(({ id }) => id);
  expect(ids).not.toEqual([]);
  await withBareConnection(url, async (query) => {
    for (const id of ids) await query(SPELLINGS[dialectOf(url)].kill(id));
  });
  await expect
    .poll(async () => (await sessionsOf(url)).filter(({ id }) => ids.includes(id)), PATIENTLY)
    .toEqual([]);
}

/** Waits until the server is, or is no longer, running a statement that holds this text. */
export async function expectRunning(url: string, text: string, isRunning = true): Promise<void> {
  await expect
    .poll(async () => (await sessionsOf(url)).some(({ running }) => running.includes(text)), PATIENTLY)
    .toBe(isRunning);
}

/** A query that outlasts any test. It holds the word "sleep". */
export function endlessQuery({ dialect }: Database): string {
  return `select 1 from (select ${SPELLINGS[dialect].sleep}(600)) nap`;
}

/** A query of 10 ** `digits` rows, numbered from 0 in no order, and too wide for a socket's buffer to hold many. */
export function manyRows(digits: number): string {
  const ten = Array.from({ length: 10 }, (_, n) => `select ${n} as n`).join(" union all ");
  const places = Array.from({ length: digits }, (_, place) => place);
  const number = places.map((place) => `d${place}.n * ${10 ** place}`).join(" + ");
  const tables = places.map((place) => `(${ten}) d${place}`).join(", ");
  return `select ${number} as n, repeat('x', 500) as padding from ${tables}`;
}

export async function countOf(rows: AsyncIterable<unknown>): Promise<number> {
  let count = 0;
  for await (const _ of rows) count++;
  return count;
}
