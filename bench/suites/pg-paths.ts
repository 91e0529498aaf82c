// What each use of pg's internals gains. One stays only while it saves 15% on two of these workloads.
import pg from "pg";
import { connect, type Database, sql, t } from "rowcast";
import { withDatabase } from "../databases.ts";
import { compare, sized, spelled } from "../measure.ts";

const ROWS = sized(50_000);
const CALLS = sized(1000);
const CALLERS = 100;
const SHAPE = { id: t.int(), size: t.int(), ratio: t.float(), isOpen: t.boolean(), name: t.text() };

async function open(url: string, internals: "on" | "off", isTapped: boolean) {
  process.env.ROWCAST_DRIVER_INTERNALS = internals;
  const pool = new pg.Pool({ connectionString: url, pipeline: internals === "off" } as pg.PoolConfig);
  // A second listener on the socket makes the row tap give way.
  if (!isTapped) pool.on("connect", (client) => (client as pg.Client).connection.stream.on("data", () => {}));
  return { pool, db: await connect(pool) };
}

const read = (db: Database, id: number) => db.one(SHAPE, sql`select * from item where id = ${id}`);

async function byCallers(call: (id: number) => Promise<{ size: number }>): Promise<number> {
  let [next, sum] = [0, 0];
  async function caller(): Promise<void> {
    while (next < CALLS) {
      const { size } = await call(++next);
      sum += size;
    }
  }
  await Promise.all(Array.from({ length: CALLERS }, caller));
  return sum;
}

const WORKS: Record<string, (db: Database) => Promise<unknown>> = {
  [`read ${spelled(ROWS)} rows`]: (db) => db.query(SHAPE, "select * from item"),
  [`stream ${spelled(ROWS)} rows`]: async (db) => {
    let sum = 0;
    for await (const { size } of db.stream(SHAPE, "select * from item")) sum += size;
    return sum;
  },
  [`one row by key, ${CALLERS} callers`]: (db) => byCallers((id) => read(db, id)),
  [`a transaction of two reads, ${CALLERS} callers`]: (db) =>
    byCallers((id) => db.transaction(() => read(db, 1).then(() => read(db, id)))),
};

await withDatabase("postgres", async (database) => {
  const { url } = database.address as { url: string };
  await database.run(`create table item as
    select n as id, n % 997 as size, n / 8.0::float8 as ratio, n % 2 = 0 as is_open, 'item ' || n as name
    from generate_series(1, ${ROWS}) n; alter table item add primary key (id)`);
  await database.settle("item");
  const paths = {
    "documented API": await open(url, "off", false),
    "own messages": await open(url, "on", false),
    "own messages and row tap": await open(url, "on", true),
  };
  for (const [title, work] of Object.entries(WORKS)) {
    const sides = Object.entries(paths).map(([name, { db }]) => ({ name, run: () => work(db) }));
    await compare({ title: `PostgreSQL, by path through pg: ${title}`, sides, rounds: 7 });
  }
  for (const { db, pool } of Object.values(paths)) await db.close().then(() => pool.end());
});
