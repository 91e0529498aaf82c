import {
  ConstraintError,
  column,
  entity,
  NotFoundError,
  op,
  Repository,
  StaleEntityError,
  sql,
  t,
} from "rowcast";
import { expect, test } from "vitest";
import { z } from "zod";
import { onEachDatabase } from "../support/databases.ts";
import { rejectionOf } from "../support/failure.ts";

@entity({ table: "StockItem" })
class Item {
  @column(t.int().key().generated()) id!: number;
  @column(t.text()) code!: string;
  @column(t.text().nullable()) barCode!: string | null;
  @column(t.int()) quantity!: number;
  @column(t.text().default("new")) state!: string;
  @column(t.datetime().nullable()) seenAt!: Date | null;
  @column(t.int().version()) version!: number;
}

const ITEMS = `create table stock_item (
  id {serial}, code varchar(20) not null unique, bar_code varchar(20) unique,
  quantity integer not null default 7, state varchar(20) not null, seen_at {instant},
  version integer not null, is_secret integer not null default 0,
  constraint not_negative check (quantity >= 0))`;

const copy = (item) => Object.assign(new Item(), item);

onEachDatabase((databases) => {
  async function openItems(options?) {
    const opened = await databases.open(ITEMS, options);
    return { ...opened, items: opened.db.repository(Item) };
  }

  test("insert gives the stored entity, with generated values and both kinds of default", async () => {
    const { items } = await openItems();
    const item = await items.insert({ code: "a", quantity: undefined });
    expect(item).toBeInstanceOf(Item);
    expect({ ...item }).toEqual({
      id: 1,
      code: "a",
      barCode: null,
      quantity: 7,
      state: "new",
      seenAt: null,
      version: 1,
    });
    expect(await items.get(1)).toEqual(item);
    expect(await items.get("1")).toEqual(item);
    expect(await items.get(2)).toBeNull();
  });

  test("a row of nothing but defaults can be inserted", async () => {
    const { db } = await databases.open("create table ticket (id {serial})");
    class Ticket {
      @column(t.int().generated()) id!: number;
    }
    expect(await db.repository(Ticket).insertMany([{}, {}])).toBe(2);
    expect((await db.repository(Ticket).insert({})).id).toBe(3);
  });

  test("a wrong or missing value is refused by property name before any statement", async () => {
    const { items, statements } = await openItems();
    expect(await rejectionOf(items.insert({ code: "a", quantity: 1.5 }))).toMatchObject({
      code: "INVALID_VALUE",
      message: "Item.quantity: expected a whole number, got 1.5",
    });
    expect((await rejectionOf(items.insert({ quantity: 1 }))).message).toContain(
      "Item.code: expected a value",
    );
    expect((await rejectionOf(items.update(1, { code: null }))).message).toBe(
      "Item.code: expected text, got NULL",
    );
    expect((await rejectionOf(items.get(undefined))).code).toBe("INVALID_VALUE");
    expect((await rejectionOf(items.insert([{ code: "a" }]))).message).toContain("insertMany");
    expect(statements).toEqual([]);
  });

  test("only declared columns are written", async () => {
    const { db, items } = await openItems();
    await items.insert({ code: "a", isSecret: 1, is_secret: 1 });
    await items.update(1, { quantity: 1, is_secret: 1 });
    expect(await db.one(t.int(), "select is_secret from stock_item")).toBe(0);
    expect((await rejectionOf(items.update(1, { quantiy: 1 }))).message).toContain(
      'Did you mean "quantity"?',
    );
  });

  test("update skips undefined, raises the version, and reports a missing row", async () => {
    const { items } = await openItems();
    await items.insert({ code: "a", barCode: "x" });
    expect(await items.update(1, { quantity: 2, barCode: undefined })).toMatchObject({
      quantity: 2,
      barCode: "x",
      version: 2,
    });
    expect(await items.update(1, {})).toMatchObject({ version: 2 });
    expect(await items.update(1, { id: 5 })).toMatchObject({ id: 5, version: 3 });
    expect(await rejectionOf(items.update(1, { quantity: 2 }))).toBeInstanceOf(NotFoundError);
    expect(await rejectionOf(items.update(5, { quantity: 2, version: 1 }))).toBeInstanceOf(StaleEntityError);
  });

  test("save refreshes the entity, and refuses a stale or deleted one", async () => {
    const { items } = await openItems();
    const item = await items.insert({ code: "a" });
    const stale = copy(item);
    item.quantity = 3;
    expect(await items.save(item)).toBe(item);
    expect(item.version).toBe(2);
    expect(await rejectionOf(items.save(stale))).toBeInstanceOf(StaleEntityError);
    expect((await items.get(1)).quantity).toBe(3);
    expect([await items.delete(1), await items.delete(1)]).toEqual([true, false]);
    expect(await rejectionOf(items.save(item))).toBeInstanceOf(NotFoundError);
  });

  test("save with an original writes only what changed, and nothing if nothing did", async () => {
    const { db, items, statements } = await openItems();
    const original = await items.insert({ code: "a", seenAt: new Date(5000) });
    const item = Object.assign(copy(original), { seenAt: new Date(5000) });
    statements.length = 0;
    await items.save(item, original);
    expect(statements).toEqual([]);
    await db.execute("update stock_item set state = 'sold'");
    item.quantity = 1;
    expect(await items.save(item, original)).toMatchObject({ quantity: 1, state: "sold", version: 2 });
    expect((await rejectionOf(items.save(item, item))).code).toBe("INVALID_ARGUMENT");
  });

  test("saving an entity keeps the microseconds that its Date dropped, until the Date changes", async () => {
    const { db, items } = await openItems();
    await items.insert({ code: "a" });
    await db.execute(
      sql`update stock_item set seen_at = ${sql.value("2024-05-05T10:00:00.123456Z", t.timestamp())}`,
    );
    const item = await items.save(await items.get(1));
    expect(await db.one(t.timestamp(), "select seen_at from stock_item")).toBe("2024-05-05T10:00:00.123456Z");
    item.seenAt = new Date("2024-05-05T10:00:00.124Z");
    await items.save(item);
    expect(await db.one(t.timestamp(), "select seen_at from stock_item")).toBe("2024-05-05T10:00:00.124Z");
  });

  test("upsert updates only the columns given, and keeps the key", async () => {
    const { items } = await openItems();
    await items.insert({ code: "a", barCode: "x", state: "used", quantity: 1 });
    expect(await items.upsert({ id: 9, code: "a", quantity: 2 }, { on: "code" })).toMatchObject({
      id: 1,
      barCode: "x",
      state: "used",
      quantity: 2,
      version: 2,
    });
    expect(await items.upsert({ id: 1, code: "b" })).toMatchObject({ id: 1, code: "b", version: 3 });
    expect(await items.upsert({ code: "c" }, { on: ["code"] })).toMatchObject({
      code: "c",
      state: "new",
      version: 1,
    });
    expect((await rejectionOf(items.upsert({ code: "c" }, { on: "state" }))).code).toBe("INVALID_OPTION");
  });

  test("an upsert that clashes on another unique column fails, and leaves that row alone", async () => {
    const { items } = await openItems();
    const other = await items.insert({ code: "a", barCode: "x" });
    const clashing = { code: "b", barCode: "x", quantity: 99 };
    for (const write of [
      () => items.upsert(clashing, { on: "code" }),
      () => items.upsertMany([clashing], { on: "code" }),
    ]) {
      expect(await rejectionOf(write())).toMatchObject({ name: "ConstraintError", kind: "unique" });
    }
    expect(await items.find()).toEqual([other]);
  });

  test("upsertMany takes new, old and repeated rows in order", async () => {
    const { items } = await openItems();
    await items.insertMany([{ code: "a", barCode: "x" }, { code: "b" }]);
    const rows = [
      { code: "c", quantity: 1 },
      { code: "a", quantity: 2 },
      { code: "c", quantity: 3 },
      { code: "b", barCode: "y" },
    ];
    expect(await items.upsertMany(rows, { on: "code" })).toBe(4);
    expect(await items.find({ select: ["code", "barCode", "quantity"], orderBy: { code: "asc" } })).toEqual([
      { code: "a", barCode: "x", quantity: 2 },
      { code: "b", barCode: "y", quantity: 7 },
      { code: "c", barCode: null, quantity: 3 },
    ]);
    expect((await items.findOne({ where: { code: "a" } })).id).toBe(1);
  });

  test("70,000 rows are inserted from a generator, and filtered by a list of as many", async () => {
    const { items } = await openItems();
    function* rows() {
      for (let n = 1; n <= 70_001; n++)
        yield { code: `c${n}`, barCode: n % 2 ? undefined : `b${n}`, quantity: n };
    }
    expect(await items.insertMany(rows())).toBe(70_001);
    const quantities = Array.from({ length: 70_000 }, (_, at) => at + 1);
    expect(await items.find({ where: { quantity: op.notIn(quantities) }, select: ["code"] })).toEqual([
      { code: "c70001" },
    ]);
    expect(await items.count({ code: op.in(quantities.map((n) => `c${n}`)), barCode: null })).toBe(35_000);
  });

  test("insertMany keeps the order of rows that give different columns", async () => {
    const { items } = await openItems();
    await items.insertMany([{ code: "a" }, { code: "b", quantity: 1 }, { code: "c" }]);
    const stored = await items.find({ orderBy: { id: "asc" } });
    expect(stored.map(({ code, quantity }) => code + quantity)).toEqual(["a7", "b1", "c7"]);
    expect(await items.insertMany([])).toBe(0);
  });

  test("insertMany is all or nothing, whether a value, a constraint or the source fails", async () => {
    const { items } = await openItems();
    let closed = 0;
    async function* rows(last) {
      try {
        for (let n = 0; n < 30_000; n++) yield { code: `c${n}` };
        yield last();
      } finally {
        closed++;
      }
    }
    expect((await rejectionOf(items.insertMany(rows(() => ({ code: true }))))).message).toBe(
      "Row 30000: Item.code: expected text, got true",
    );
    expect(await rejectionOf(items.insertMany(rows(() => ({ code: "c0" }))))).toBeInstanceOf(ConstraintError);
    await expect(items.insertMany(rows(() => JSON.parse("{")))).rejects.toThrow(SyntaxError);
    expect([await items.count(), closed]).toEqual([0, 3]);
  });

  test("insertMany takes a stream from the same database", async () => {
    const { db, items } = await openItems();
    await items.insertMany(Array.from({ length: 3000 }, (_, n) => ({ code: `${n}`, quantity: n + 5000 })));
    const copies = db.stream({ code: t.text() }, "select quantity as code from stock_item");
    expect(await items.insertMany(copies)).toBe(3000);
    expect(await items.count()).toBe(6000);
  });

  test("insertMany takes a source that pages through the same database", async () => {
    const { items } = await openItems({ poolSize: 1 });
    await items.insertMany(Array.from({ length: 6000 }, (_, n) => ({ code: `${n}` })));
    async function* copies() {
      let after = null;
      do {
        const page = await items.page({ where: { state: "new" }, limit: 700, after });
        for (const { code } of page.items) yield { code: `copy ${code}`, state: "copy" };
        after = page.next;
      } while (after !== null);
    }
    expect(await items.insertMany(copies())).toBe(6000);
  });

  test("writes by filter give their count, and refuse a filter that says nothing", async () => {
    const { items } = await openItems();
    await items.insertMany([{ code: "a" }, { code: "b" }, { code: "c", quantity: 0 }]);
    for (const where of [
      undefined,
      {},
      op.and(),
      op.or({ code: "a" }, {}),
      op.not(op.or()),
      { code: undefined },
      null,
      Promise.resolve({ id: 1 }),
    ]) {
      expect((await rejectionOf(items.deleteWhere(where))).code).toBe("INVALID_FILTER");
      expect((await rejectionOf(items.updateWhere(where, { quantity: 1 }))).code).toBe("INVALID_FILTER");
    }
    expect((await rejectionOf(items.deleteAll({ code: "a" }))).code).toBe("INVALID_ARGUMENT");
    expect(await items.updateWhere({ quantity: 7 }, { quantity: 7 })).toBe(2);
    expect(await items.deleteWhere({ version: 2, code: op.ne("a") })).toBe(1);
    expect(await items.deleteAll()).toBe(2);
  });

  test("each kind of constraint has the same name on every database", async () => {
    const { db, items } = await openItems();
    await db.script(
      "create table part (item_id integer not null, foreign key (item_id) references stock_item (id) on delete restrict)",
    );
    await items.insert({ code: "a" });
    await db.execute("insert into part values (1)");
    expect(await rejectionOf(items.insert({ code: "a" }))).toMatchObject({
      code: "CONSTRAINT_VIOLATED",
      kind: "unique",
    });
    expect(await rejectionOf(items.update(1, { quantity: -1 }))).toMatchObject({
      kind: "check",
      constraint: "not_negative",
    });
    expect(await rejectionOf(db.execute("insert into part values (null)"))).toMatchObject({
      kind: "notNull",
      columns: ["item_id"],
    });
    expect((await rejectionOf(db.execute("insert into part values (9)"))).kind).toBe("foreignKey");
    expect((await rejectionOf(items.delete(1))).kind).toBe("foreignKey");
  });

  test("a write that the entity's validate refuses is rolled back", async () => {
    const { db } = await openItems();
    @entity({ validate: z.object({ quantity: z.number().max(10) }) })
    class SmallItem extends Item {}
    expect((await rejectionOf(db.repository(SmallItem).insert({ code: "a", quantity: 11 }))).code).toBe(
      "MAPPING_FAILED",
    );
    expect(await db.repository(Item).count()).toBe(0);
  });

  test("a repository class has its own methods and SQL, and joins transactions", async () => {
    const { db } = await openItems();
    class Items extends Repository<Item> {
      constructor(database) {
        super(database, Item);
      }
      total() {
        return this.db.one(t.int(), "select coalesce(sum(quantity), 0) from stock_item");
      }
    }
    const items = new Items(db);
    const work = db.transaction(async () => {
      await items.insert({ code: "a" });
      throw new Error(`total ${await items.total()}`);
    });
    await expect(work).rejects.toThrow("total 7");
    expect(await items.total()).toBe(0);
  });
});
