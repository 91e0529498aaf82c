import fc from "fast-check";
import mysql from "mysql2/promise";
import pg from "pg";
import { connect, t } from "rowcast";
import { expect, onTestFinished, test } from "vitest";
import { onEachDatabase } from "../support/databases.ts";
import { lacks, sqliteHandle } from "../support/drivers.ts";
import { randomStatements, SCHEMAS } from "./random-statements.ts";

const integer = (digits) => (Number.isSafeInteger(Number(digits)) ? Number(digits) : BigInt(digits));

/** For each database: rowcast, and the bare driver set to lose nothing. */
const OPENERS = {
  async sqlite(databases) {
    const handle = sqliteHandle(":memory:", databases.ddl(SCHEMAS.sqlite));
    let calls = 0;
    handle.function("next_number", () => ++calls);
    const bare = async (text) => {
      const statement = handle.prepare(text);
      if (lacks.betterSqlite3) {
        statement.setReturnArrays(true);
        statement.setReadBigInts(true);
      } else statement.raw().safeIntegers();
      const rows = statement
        .all()
        .map((row) =>
          row.map((cell) =>
            typeof cell === "bigint" ? integer(cell) : cell instanceof Uint8Array ? Buffer.from(cell) : cell,
          ),
        );
      return { columns: statement.columns().map(({ name }) => name), rows };
    };
    return { db: await connect(handle), bare, reset: () => (calls = 0) };
  },

  async postgres(databases) {
    const { db, url } = await databases.open(SCHEMAS.postgres);
    const { BOOL, BYTEA, INT2, INT4, INT8, FLOAT4, FLOAT8 } = pg.types.builtins;
    const getTypeParser = (id) => {
      if (id === INT8) return integer;
      return [BOOL, BYTEA, INT2, INT4, FLOAT4, FLOAT8].includes(id) ? pg.types.getTypeParser(id) : String;
    };
    const client = new pg.Client({ connectionString: url, types: { getTypeParser } });
    await client.connect();
    onTestFinished(() => client.end());
    const bare = async (text) => {
      const { fields, rows } = await client.query({ text, rowMode: "array" });
      return { columns: fields.map(({ name }) => name), rows };
    };
    return { db, bare };
  },

  async mysql(databases) {
    const { db, url } = await databases.open(SCHEMAS.mysql);
    const connection = await mysql.createConnection({
      uri: url,
      rowsAsArray: true,
      charset: "utf8mb4_general_ci",
    });
    onTestFinished(() => connection.end());
    const typeCast = (field, next) => {
      if (!/^(LONGLONG|DATETIME)$/.test(field.type)) return next();
      const text = field.string();
      return text !== null && field.type === "LONGLONG" ? integer(text) : text;
    };
    const bare = async (sql) => {
      const [rows, fields] = await connection.query({ sql, typeCast });
      return { columns: fields.map(({ name }) => name), rows };
    };
    return { db, bare };
  },
};

async function collect(stream) {
  const items = [];
  for await (const item of stream) items.push(item);
  return items;
}

onEachDatabase((databases) => {
  test("a statement that runs on the bare driver gives the same cells through table, query, stream and one", async () => {
    const { db, bare, reset } = await OPENERS[databases.dialect](databases);
    const numRuns = databases.dialect === "sqlite" ? 1000 : 150;
    const afresh = (call) => {
      reset?.();
      return call();
    };
    let compared = 0;
    await fc.assert(
      fc.asyncProperty(randomStatements(databases.dialect), async ({ text, isAliased }) => {
        const expected = await afresh(() => bare(text)).catch(() => undefined);
        if (expected === undefined)
          return void (await expect(db.table(text)).rejects.toMatchObject({ code: "QUERY_FAILED" }));
        compared++;
        // Twice, since the first run may change how the second is made.
        for (const _run of [1, 2]) {
          const { columns, rows } = await afresh(() => db.table(text));
          expect({ columns, rows }).toEqual(expected);
        }
        if (!isAliased) return;
        const shape = Object.fromEntries(expected.columns.map((name) => [name, t.unknown().nullable()]));
        const records = expected.rows.map((row) =>
          Object.fromEntries(row.map((cell, at) => [`c${at}`, cell])),
        );
        expect(await afresh(() => db.query(shape, text))).toEqual(records);
        expect(await afresh(() => collect(db.stream(shape, text)))).toEqual(records);
        if (records.length === 1) expect(await afresh(() => db.one(shape, text))).toEqual(records[0]);
      }),
      { seed: 12, numRuns },
    );
    expect(compared).toBeGreaterThan(numRuns * 0.9);
  });
});
