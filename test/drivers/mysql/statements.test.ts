import { sql, t } from "rowcast";
import { expect, test } from "vitest";
import { rejectionOf } from "../../support/failure.ts";
import { databases, onMysql } from "./column.ts";

const ITEMS = "create table item (id int primary key, n int); insert into item values (1, 1), (2, 2)";

onMysql("statements", () => {
  test("each row counts once among the changes, though the server counts some twice or not at all", async () => {
    const { db } = await databases.open(ITEMS);
    const counts = [];
    for (const text of [
      "update item set n = n",
      "replace into item values (1, 5)",
      "replace into item values (1, 6), (3, 3)",
      "insert into item values (1, 7), (2, 2), (4, 4) on duplicate key update n = values(n)",
      "insert ignore into item values (1, 0), (5, 5)",
      "create table copy as select * from item",
      "delete from item where id > 3",
    ])
      counts.push((await db.execute(text)).changes);
    expect(counts).toEqual([2, 1, 2, 3, 1, 0, 2]);
  });

  test("a procedure gives its first result, and the connection stays in step", async () => {
    const { db } = await databases.open(
      `${ITEMS}; create procedure two (given int) begin select given as a; select * from item; end`,
      { poolSize: 1 },
    );
    expect((await db.table(sql`call two(${7})`)).toRecords()).toEqual([{ a: 7 }]);
    expect(await db.one(t.int(), "select count(*) from item")).toBe(2);
  });

  test("several statements run only as a script, before and after one", async () => {
    const { db } = await databases.open(ITEMS, { poolSize: 1 });
    for (const text of ["select 1; delete from item", "set @a = 1; delete from item"])
      expect((await rejectionOf(db.execute(text))).message).toContain("db.script()");
    expect(await db.one(t.int(), "select count(*) from item")).toBe(2);
  });

  test("a script may have the DELIMITER lines of a dump", async () => {
    const { db } = await databases.open(ITEMS);
    await db.script(`-- a comment;
DELIMITER $$
create procedure bump() begin update item set n = n + length('$$;'); end$$
create procedure twice() begin call bump(); call bump(); end; $$
delimiter ;
call twice();;
`);
    expect(await db.query(t.int(), "select n from item order by id")).toEqual([7, 8]);
  });

  test("a script that fails leaves none of its settings or locks behind", async () => {
    const { db } = await databases.open(ITEMS, { poolSize: 1 });
    await rejectionOf(db.script("/*!40014 set foreign_key_checks = 0 */;\n lock tables item read; not sql"));
    expect(await db.one(t.int(), "select @@foreign_key_checks")).toBe(1);
    expect(await db.execute("delete from item")).toEqual({ changes: 2 });
  });

  test.each(["create table other (n int)", "truncate item", "lock tables item write"])(
    "%s is refused in a transaction, which it would commit",
    async (text) => {
      const { db } = await databases.open(ITEMS);
      const work = db.transaction(async () => {
        await db.execute("create temporary table scratch (n int)");
        await db.execute("update item set n = 0");
        await db.execute(text);
      });
      expect((await rejectionOf(work)).message).toContain("ends the open transaction");
      expect(await db.query(t.int(), "select n from item order by id")).toEqual([1, 2]);
    },
  );

  test("a procedure that commits its caller's transaction is reported", async () => {
    const { db } = await databases.open("create procedure finish() commit");
    const failure = await rejectionOf(db.transaction(() => db.execute("call finish()")));
    expect(failure.message).toContain("ended the transaction");
  });

  test("a statement past max_allowed_packet is refused, and its transaction lives", async () => {
    const { db } = await databases.open(ITEMS);
    const most = await db.one(t.int(), "select @@max_allowed_packet");
    await db.transaction(async () => {
      await db.execute("delete from item");
      expect((await rejectionOf(db.table(sql`select ${Buffer.alloc(most)}`))).code).toBe("LIMIT_EXCEEDED");
    });
    expect(await db.one(t.int(), "select count(*) from item")).toBe(0);
  });

  test("a constraint's error has its names, and no error has a value", async () => {
    const { db } = await databases.open(`create table shelf (id int primary key);
      create table book (code varchar(20) not null, shelf_id int, pages int, constraint one_code unique (code),
        constraint on_shelf foreign key (shelf_id) references shelf (id), constraint has_pages check (pages > 0));
      insert into book values ('se''cret', null, 1)`);
    const failure = (...values) =>
      rejectionOf(db.execute(sql`insert into book values (${sql.join(values)})`));
    const failures = [
      await failure("se'cret", null, 1),
      await failure("b", 9, 1),
      await failure(null, null, 1),
      await failure("b", null, 0),
      await failure("b", null, "se'cret"),
    ];
    expect(failures).toMatchObject([
      { kind: "unique", constraint: "one_code" },
      { kind: "foreignKey", table: "book", constraint: "on_shelf", columns: ["shelf_id"] },
      { kind: "notNull", columns: ["code"] },
      { kind: "check", constraint: "has_pages" },
      { code: "QUERY_FAILED", message: expect.stringContaining("pages") },
    ]);
    for (const { message, cause } of failures) expect(`${message} ${cause}`).not.toContain("cret");
  });
});
