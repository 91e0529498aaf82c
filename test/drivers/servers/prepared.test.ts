import { defineEntity, sql, t } from "rowcast";
import { expect, test } from "vitest";
import { withBareConnection } from "../../servers/bare-connection.ts";
import { onEachServer } from "./sessions.ts";

const ITEMS = "create table item (id integer primary key, size integer); insert into item values (1, 7)";
const WIDEN = {
  postgres: "alter table item alter size type numeric(30, 2)",
  mysql: "alter table item modify size decimal(30, 2)",
};
/** The most that a connection keeps, and a few of the test's own. */
const BOUND = 300;

/** How many statements the one connection of `db` has left prepared. */
async function preparedCount(db): Promise<number> {
  if (db.dialect === "postgres") return db.one(t.int(), "select count(*) from pg_prepared_statements");
  const { rows } = await db.table("show session status like 'Com_stmt_%'");
  const counts = Object.fromEntries(rows);
  return counts.Com_stmt_prepare - counts.Com_stmt_reprepare - counts.Com_stmt_close;
}

onEachServer((databases) => {
  const runDistinct = async (db, count) => {
    for (let n = 0; n < count; n++)
      expect(await db.one(t.int(), sql`select size + ${sql.raw(`${n}`)} from item where id = ${1}`)).toBe(
        7 + n,
      );
  };

  test("a repeated statement is kept once, and distinct ones only up to a bound", async () => {
    const { db } = await databases.open(ITEMS, { poolSize: 1 });
    const before = await preparedCount(db);
    for (let turn = 0; turn < 20; turn++) await runDistinct(db, 5);
    expect((await preparedCount(db)) - before).toBe(5);
    await runDistinct(db, 3 * BOUND);
    expect(await preparedCount(db)).toBeLessThanOrEqual(BOUND);
  });

  test("statements that fail are not left behind", async () => {
    const { db } = await databases.open(ITEMS, { poolSize: 1 });
    for (let n = 0; n < 2 * BOUND; n++) {
      const clash = db.execute(sql`insert into item values (${1}, ${sql.raw(`${n}`)})`);
      await expect(clash).rejects.toMatchObject({ kind: "unique" });
    }
    expect(await preparedCount(db)).toBeLessThanOrEqual(BOUND);
  });

  test("with prepare: false, none is kept", async () => {
    const { db } = await databases.open(ITEMS, { poolSize: 1, prepare: false });
    const before = await preparedCount(db);
    await runDistinct(db, 5);
    await db.transaction(() => runDistinct(db, 5));
    const items = db.repository(
      defineEntity(class Item {}, { columns: { id: t.int().key(), size: t.int() } }),
    );
    await items.insertMany([{ id: 2, size: 8 }]);
    expect(await items.get(2)).toEqual({ id: 2, size: 8 });
    expect(await preparedCount(db)).toBe(before);
    expect(before).toBeLessThanOrEqual(1);
  });

  test.each([
    ["outside a transaction", (_db, call) => call()],
    ["inside a transaction", (db, call) => db.transaction(call)],
  ])("a kept statement follows another program's change of the schema, %s", async (_, within) => {
    const { db, url } = await databases.open(ITEMS, { poolSize: 1 });
    const alter = (text) => withBareConnection(url, (query) => query(text));
    const read = async () =>
      (await within(db, () => db.table(sql`select * from item where id = ${1}`))).toRecords();
    const resize = (size) => within(db, () => db.execute(sql`update item set size = ${size}`));
    await resize("8");
    expect(await read()).toEqual([{ id: 1, size: 8 }]);

    await alter(WIDEN[db.dialect]);
    await resize("12345678901234567890.25");
    expect(await read()).toEqual([{ id: 1, size: "12345678901234567890.25" }]);
    await alter("alter table item rename column size to weight");
    expect(await read()).toEqual([{ id: 1, weight: "12345678901234567890.25" }]);
    await alter(
      "drop table item; create table item (name text, id integer); insert into item values ('a', 1)",
    );
    expect(await read()).toEqual([{ name: "a", id: 1 }]);
  });
});
