import { inspect } from "node:util";
import { sql, t } from "rowcast";
import { expect, test } from "vitest";
import { rejectionOf } from "../../support/failure.ts";
import { countOf } from "../servers/sessions.ts";
import { onPostgres, ownPool, withSettings } from "./on-postgres.ts";

const ITEMS = "create table item (id integer primary key, size smallint); insert into item values (1, 7)";

onPostgres((databases) => {
  const openWithOne = (options = {}) => databases.open(ITEMS, { poolSize: 1, ...options });

  test("a number is compared as it is, and never rounded to be stored", async () => {
    const { db } = await openWithOne();
    const count = (test) => db.one(t.int(), sql`select count(*) from item where ${test}`);
    expect(await count(sql`size = ${7}`)).toBe(1);
    expect(await count(sql`size = ${7.4}`)).toBe(0);
    expect(await count(sql`size < ${2n ** 70n}`)).toBe(1);
    expect(await count(sql`size in ${[7, 2 ** 40]}`)).toBe(1);
    expect((await rejectionOf(db.execute(sql`update item set size = ${7.4}`))).code).toBe("QUERY_FAILED");
    expect((await rejectionOf(db.execute(sql`insert into item values (${2}, ${7.4})`))).code).toBe(
      "QUERY_FAILED",
    );
  });

  test("a cast may follow a parameter, and a dollar quote holds none", async () => {
    const { db } = await databases.open();
    const quoted = "$$ :x ? $$, $a$ $$ :x ? $a$";
    const rows = [[3, " :x ? ", " $$ :x ? "]];
    expect((await db.table(`select :qty::int, ${quoted}`, { qty: "3" })).rows).toEqual(rows);
    expect((await db.table(`select ?::int, ${quoted}`, ["3"])).rows).toEqual(rows);
  });

  test("JSON's ? operators and array slices are not parameters", async () => {
    const { db } = await databases.open();
    const text = `select '{"a": 1}'::jsonb ? :key and (array[1, 2, 3])[2:3] = :rest`;
    expect(await db.one(t.boolean(), text, { key: "a", rest: [2, 3] })).toBe(true);
  });

  test("65,535 parameters are taken, and one more is refused", async () => {
    const { db } = await databases.open();
    const sum = (count, last = sql`0`) =>
      db.one(
        t.int(),
        sql`select sum(n) + ${last} from unnest(array[${sql.join(Array(count).fill(100_000))}]::int[]) n`,
      );
    expect(await sum(32_767)).toBe(3_276_700_000);
    expect(await sum(32_768)).toBe(3_276_800_000);
    expect(await sum(65_535)).toBe(6_553_500_000);
    expect((await rejectionOf(sum(65_536))).code).toBe("LIMIT_EXCEEDED");
    const list = sql`cardinality(${sql.value([1], t.list(t.int()))}::int[])`;
    expect(await sum(32_766, list)).toBe(3_276_600_001);
    expect((await rejectionOf(sum(32_767, list))).code).toBe("LIMIT_EXCEEDED");
  });

  test("NUL is refused in a parameter and in a statement", async () => {
    const { db } = await openWithOne();
    expect((await rejectionOf(db.table(sql`select ${"a\0b"}`))).code).toBe("INVALID_PARAMETER");
    for (const run of [(text) => db.execute(text), (text) => db.script(text)])
      expect((await rejectionOf(run("delete from item -- \0\n where false"))).message).toContain("NUL");
    expect(await db.one(t.int(), "select count(*) from item")).toBe(1);
  });

  test.each([
    ["select ?::integer", "s3cret"],
    ["select ?::jsonb", '{"password": s3cret}'],
    ["select ?::integer[]", ["s3cret"]],
    ["select ?::regclass", "s3cret"],
    ["select complain(?)", "s3cret"],
  ])("the server's words about %s leave the value out", async (text, value) => {
    const { db } = await databases.open(`create function complain(word text) returns int language plpgsql
      as $$ begin raise exception 'bad %', word using detail = word, hint = word; end $$`);
    const failure = await rejectionOf(db.table(text, [value]));
    expect(failure.code).toBe("QUERY_FAILED");
    expect(inspect(failure, { depth: null, showHidden: true })).not.toContain("s3cret");
  });

  test("a script is cut as psql cuts it, so it may hold what no transaction can", async () => {
    const { db } = await openWithOne();
    await db.script(`create index concurrently on item (size); vacuum item;
      create function twice(n int) returns int language plpgsql as $body$ begin n := n * 2; return n; end $body$;
      create rule quiet as on delete to item do instead (select 1; select 2);
      /* a /* nested; */ comment; */ update item set size = twice(length(E'\\';'))`);
    expect(await db.one(t.int(), "select size from item")).toBe(4);
  });

  test("COPY is refused with the alternative, and the connection stays usable", async () => {
    const { db } = await openWithOne();
    for (const run of [(text) => db.execute(text), (text) => db.script(text)]) {
      expect((await rejectionOf(run("copy item from stdin"))).message).toContain("insertMany()");
      expect((await rejectionOf(run("copy item to stdout"))).message).toContain("stream()");
    }
    expect(await db.one(t.int(), "select size from item")).toBe(7);
  });

  test("a stream makes the server compute only the rows that are read", async () => {
    const { db } = await databases.open("create sequence made", { poolSize: 1 });
    for await (const n of db.stream(t.int(), "select nextval('made'), generate_series(1, 1000000000)"))
      if (n === 3000) break;
    expect(await db.one(t.int(), "select last_value from made")).toBeLessThanOrEqual(5000);
  });

  test("a stream that fails far in, or has no rows to give, is an error", async () => {
    const { db } = await openWithOne();
    const rows = db.stream(t.int(), "select 1 / (5000 - n) from generate_series(1, 9000) n");
    expect((await rejectionOf(countOf(rows))).message).toContain("division by zero");
    expect((await rejectionOf(countOf(db.stream(t.int(), "delete from item")))).code).toBe(
      "INVALID_STATEMENT",
    );
    expect(await db.one(t.int(), "select size from item")).toBe(7);
  });

  test.each(["deallocate all", "discard all"])(
    "a kept statement survives %s by the pool's owner",
    async (command) => {
      const pool = ownPool((await openWithOne()).url);
      const db = await databases.connect(pool);
      const read = () => db.one(t.int(), sql`select size from item where id = ${1}`);
      await read();
      await pool.query(command);
      expect(await read()).toBe(7);
      await pool.query(command);
      expect(await db.transaction(read)).toBe(7);
    },
  );

  test("a write that fails as it runs is not tried again as if its statement were outdated", async () => {
    const { db } = await databases.open(`${ITEMS}; create sequence tries`, { poolSize: 1 });
    const divide = (by) => db.execute(sql`update item set size = nextval('tries') / (id * ${by})`);
    await divide(1);
    await rejectionOf(divide(0));
    expect(await db.one(t.int(), "select last_value from tries")).toBe(2);
  });

  test("a statement is planned afresh for a long list, and kept for a short one", async () => {
    const db = await databases.connect(await databases.url(), { poolSize: 1 });
    const isKeptAfter = async (length) => {
      const list = Array.from({ length }, (_, at) => at);
      expect(await db.one(t.boolean(), sql`select 7 in ${list} as listed`)).toBe(true);
      return db.one(
        t.boolean(),
        "select exists (select from pg_prepared_statements where statement ~ 'listed$')",
      );
    };
    expect([await isKeptAfter(101), await isKeptAfter(100)]).toEqual([false, true]);
  });

  test("pgbouncer=true keeps no statement on the server", async () => {
    const db = await databases.connect(withSettings(await databases.url(), { pgbouncer: "true" }));
    expect(await db.one(t.int(), sql`select count(*) + ${0} from pg_prepared_statements`)).toBe(0);
  });

  test("a pool's own query_timeout ends a statement, and leaves no timer to end a later one", async () => {
    const db = await databases.connect(ownPool(await databases.url(), { query_timeout: 1500 }));
    const session = await db.one(t.int(), "select pg_backend_pid()");
    await new Promise((wake) => setTimeout(wake, 1700));
    expect(await db.one(t.int(), "select pg_backend_pid()")).toBe(session);
    expect((await rejectionOf(db.execute("select pg_sleep(60)"))).message).toContain("timeout");
    expect(await db.one(t.int(), "select 1")).toBe(1);
  });
});
