import { defineEntity, sql, t } from "rowcast";
import { expect, test } from "vitest";
import { onEachDatabase } from "../support/databases.ts";
import { rejectionOf } from "../support/failure.ts";

const ROWS = 12_000;
const Num = defineEntity(class {}, { table: "Num", columns: { n: t.int().key() } });
const ALL = sql`select n from num order by n`;

onEachDatabase((databases) => {
  async function openNumbers(options?) {
    const { db } = await databases.open("create table num (n integer primary key)", options);
    await db.repository(Num).insertMany(Array.from({ length: ROWS }, (_, n) => ({ n })));
    return db;
  }

  async function writeWhileStreaming(db) {
    let seen = 0;
    for await (const n of db.stream(t.int(), ALL)) {
      if (n !== seen++) throw new Error(`Row ${seen - 1} is ${n}`);
      if (n % 3000 === 0) await db.execute(sql`insert into num values (${n + ROWS})`);
    }
    return seen;
  }

  test.each([1, 3])("a write inside a stream works and is not seen, with a pool of %i", async (poolSize) => {
    const db = await openNumbers({ poolSize });
    expect(await writeWhileStreaming(db)).toBe(ROWS);
    expect(await db.repository(Num).count()).toBe(ROWS + 4);
  });

  test("a write inside a stream works in a transaction too", async () => {
    const db = await openNumbers();
    expect(await db.transaction(writeWhileStreaming)).toBe(ROWS);
  });

  test("a stream that is left early, fails or is forgotten frees its connection", async () => {
    const db = await openNumbers({ poolSize: 1, acquireTimeout: 5000 });
    for await (const _ of db.stream(t.int(), ALL)) break;
    expect((await rejectionOf(db.stream(t.int(), "select nope").next())).code).toBe("QUERY_FAILED");
    const forgotten = db.stream(t.int(), ALL);
    await forgotten.next();
    await db.transaction(() => db.stream(t.int(), ALL).next());
    expect(await db.repository(Num).count()).toBe(ROWS);
    expect((await forgotten.next()).value).toBe(1);
  });

  test("two streams can be read side by side on one connection", async () => {
    const db = await openNumbers({ poolSize: 1 });
    const other = db.stream(t.int(), ALL);
    let equal = 0;
    for await (const n of db.stream(t.int(), ALL)) if (n === (await other.next()).value) equal++;
    expect(equal).toBe(ROWS);
  });

  test("the rows before a bad one are given, and the error has its number", async () => {
    const db = await openNumbers();
    const seen = [];
    const read = async () => {
      for await (const n of db.stream(t.decimal(4), ALL)) seen.push(n);
    };
    expect((await rejectionOf(read())).issues[0]).toMatchObject({ row: 10_000, value: 10_000 });
    expect(seen).toHaveLength(10_000);
  });

  test("a signal, and closing the database, end a stream with an error", async () => {
    const db = await openNumbers({ poolSize: 1 });
    const controller = new AbortController();
    const readWhile = async (action, options?) => {
      for await (const n of db.stream(t.int(), ALL, options)) if (n === 0) await action();
    };
    expect((await rejectionOf(readWhile(() => controller.abort(), { signal: controller.signal }))).code).toBe(
      "CANCELLED",
    );
    expect(await db.repository(Num).count()).toBe(ROWS);
    expect((await rejectionOf(readWhile(() => db.close()))).code).toBe("DATABASE_CLOSED");
  });
});
