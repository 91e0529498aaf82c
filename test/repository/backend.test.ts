import { op, sql, t } from "rowcast";
import { expect, test } from "vitest";
import { onEachDatabase } from "../support/databases.ts";
import { rejectionOf } from "../support/failure.ts";
import { FILMS, Film, Language, Note, Rental, rentalTables } from "./rentals.ts";

const idsOf = (items) => items.map(({ id }) => id);
const codeOf = async (promise) => (await rejectionOf(promise)).code;

onEachDatabase((databases) => {
  async function open() {
    const { db, statements } = await databases.open(rentalTables(databases.dialect));
    const films = db.repository(Film);
    await films.insertMany(FILMS);
    const ids = async (where, options?) =>
      idsOf(await films.find({ where, orderBy: { id: "asc" }, ...options }));
    return { db, statements, films, ids, rentals: db.repository(Rental) };
  }

  test("filters and sorting follow relations of every kind, in the one statement", async () => {
    const { db, films, ids, rentals, statements } = await open();
    statements.length = 0;
    expect(await ids({ language: { parent: { name: "Latin" } } })).toEqual([1]);
    expect(statements).toHaveLength(1);
    expect(await ids({ language: null })).toEqual([3]);
    expect(await ids({ language: op.or(null, { name: "Latin" }) })).toEqual([2, 3]);
    expect(await ids({ rentals: op.some() })).toEqual([1, 2]);
    expect(await ids({ rentals: op.none({ days: op.gt(8) }) })).toEqual([2, 3]);
    expect(await ids({ rentals: op.every({ days: op.gt(1) }) })).toEqual([1, 3]);
    expect(await ids({ actors: op.some(sql`name = ${"A"}`) })).toEqual([1]);
    expect(await ids({}, { orderBy: { language: { name: "desc" } } })).toEqual([3, 2, 1]);
    expect(await ids({}, { orderBy: [sql`abs(id - ${2})`, { id: "desc" }] })).toEqual([2, 3, 1]);
    expect(await codeOf(ids({ rentals: { days: 3 } }))).toBe("INVALID_FILTER");
    expect(await codeOf(films.page({ limit: 1, orderBy: sql`id` }))).toBe("INVALID_OPTION");
    expect((await rejectionOf(films.find({ select: ["language"] }))).message).toContain("is a relation");
    expect(await codeOf(rentals.deleteWhere({ film: { rentals: op.every() } }))).toBe("INVALID_FILTER");
    expect(await rentals.deleteWhere({ film: { rentals: op.some({ days: 9 }) } })).toBe(3);
    expect(await db.repository(Language).updateWhere({ parent: { name: "Latin" } }, { name: "Old" })).toBe(1);
  });

  test("op.ifDefined leaves a condition out of a read, and ignoreCase is the same everywhere", async () => {
    const { films, ids } = await open();
    const absent = op.ifDefined(undefined);
    expect(await ids({ title: absent, language: { name: absent }, stock: op.ifDefined(0) })).toEqual([2, 3]);
    expect(
      await ids(op.or({ title: absent }, { stock: op.ifDefined(1, op.gt) }, op.not({ id: absent }))),
    ).toEqual([1]);
    expect(await codeOf(films.deleteWhere({ id: op.ifDefined(1) }))).toBe("INVALID_FILTER");
    const ignoreCase = { ignoreCase: true };
    expect(await ids({ title: op.contains("éTÉ", ignoreCase) })).toEqual([1]);
    expect(await ids({ title: op.startsWith("ETE [50%", ignoreCase) })).toEqual([2]);
    expect(await ids({ title: op.like("ω_Έ%ΑΣ", ignoreCase) })).toEqual([3]);
    expect(await ids({ title: op.like("_T_", ignoreCase) })).toEqual([1]);
  });

  test("include limits each parent's rows, and page gives a total", async () => {
    const { films, statements } = await open();
    statements.length = 0;
    const include = {
      rentals: { orderBy: { days: "desc" }, limit: 2 },
      actors: { limit: 1 },
      lastRental: { orderBy: { id: "desc" }, limit: 1 },
    };
    const found = await films.find({ include, orderBy: { id: "asc" } });
    expect(statements).toHaveLength(4);
    expect(
      found.map(({ rentals, actors, lastRental }) => [idsOf(rentals), idsOf(actors), lastRental?.id]),
    ).toEqual([
      [[2, 3], [1], 3],
      [[4], [2], 4],
      [[], [], undefined],
    ]);
    const first = await films.page({ where: { rentals: op.some() }, limit: 1, total: true });
    const second = await films.page({
      where: { rentals: op.some() },
      limit: 1,
      total: true,
      after: first.next,
    });
    expect([first.total, second.total, second.next]).toEqual([2, 2, null]);
  });

  test("op.increment and fragments are worked out by the database, exactly and without a lost change", async () => {
    const { films } = await open();
    const each = await Promise.all(
      Array.from({ length: 20 }, () =>
        films.update(1, { stock: op.increment(-1), price: op.increment("0.10") }),
      ),
    );
    expect(new Set(each.map(({ stock }) => stock)).size).toBe(20);
    expect(await films.get(1)).toMatchObject({ stock: 0, price: "2.10" });
    expect(await codeOf(films.update(1, { stock: op.increment(-1) }))).toBe("CONSTRAINT_VIOLATED");
    expect(await codeOf(films.update(1, { price: op.increment("0.001") }))).toBe("INVALID_VALUE");
    expect(await codeOf(films.update(1, { title: op.increment(1) }))).toBe("INVALID_VALUE");
    expect(await codeOf(films.insert({ title: "x", stock: op.increment(1) }))).toBe("INVALID_VALUE");
    expect(await films.update(2, { langId: 2, stock: sql`lang_id + ${4}` })).toMatchObject({
      langId: 2,
      stock: 5,
    });
  });

  test("insertMany gives the stored entities in order, and passes over duplicates only", async () => {
    const { films } = await open();
    const rows = (...titles) => titles.map((title) => ({ title }));
    expect(await films.insertMany(rows("z", "Été", "y", "z"), { skipDuplicates: true })).toBe(2);
    const stored = await films.insertMany(rows("x", "y", "b", "a"), {
      skipDuplicates: true,
      returning: true,
    });
    expect(stored.map(({ title }) => title)).toEqual(["x", "b", "a"]);
    expect(stored[0]).toEqual(await films.get(stored[0].id));
    expect(
      await codeOf(films.insertMany([{ title: "q" }, { title: "r", stock: -1 }], { skipDuplicates: true })),
    ).toBe("CONSTRAINT_VIOLATED");
    expect([await films.count(), await films.insertMany([], { returning: true })]).toEqual([8, []]);
  });

  test("updateMany applies each row's own patch, in order, all or nothing", async () => {
    const { films, rentals } = await open();
    const state = async () =>
      (await rentals.find({ orderBy: { id: "asc" } })).map(({ days, version }) => [days, version]);
    const patches = [
      { id: 1, days: 10 },
      { id: 2, days: null },
      { id: 1, days: 11 },
      { id: 3, days: op.increment(1) },
      { id: 4, days: 1, version: 1 },
    ];
    expect(await rentals.updateMany(patches)).toBe(5);
    const after = [
      [11, 3],
      [null, 2],
      [6, 2],
      [1, 2],
    ];
    expect(await state()).toEqual(after);
    expect(
      await rejectionOf(
        rentals.updateMany([
          { id: 1, days: 0 },
          { id: 99, days: 0 },
        ]),
      ),
    ).toMatchObject({ code: "NOT_FOUND", message: expect.stringMatching(/^Row 1: .*99/) });
    expect(
      await codeOf(
        rentals.updateMany(
          [
            { id: 1, days: 0, version: 3 },
            { id: 2, days: 0, version: 1 },
          ].values(),
        ),
      ),
    ).toBe("STALE_ENTITY");
    expect(await state()).toEqual(after);
    await films.updateMany([
      { id: 1, price: "1234567890.12", title: "a" },
      { id: 2, price: "3", title: "5" },
    ]);
    expect(await films.find({ select: ["title", "price"], limit: 2, orderBy: { id: "asc" } })).toEqual([
      { title: "a", price: "1234567890.12" },
      { title: "5", price: "3.00" },
    ]);
  });

  test("every write that should sets the stamps, to what their columns keep", async () => {
    const { db, films } = await open();
    const long = new Date("2001-01-01T00:00:00Z");
    const writes = [
      () => films.update(1, { stock: 1 }),
      async () => films.save(Object.assign(await films.get(1), { stock: 2 })),
      () => films.updateWhere({ id: 1 }, { stock: 3 }),
      () => films.updateMany([{ id: 1, stock: 4 }]),
      () => films.upsert({ title: "Été" }, { on: "title" }),
      () => films.upsertMany([{ title: "Été" }], { on: "title" }),
      () => films.delete(1),
      () => films.restore(1),
    ];
    expect(Date.now() - (await films.get(1)).createdAt.getTime()).toBeLessThan(60_000);
    for (const write of writes) {
      await db.execute(sql`update film set created_at = ${long}, updated_at = ${long}`);
      await write();
      const { createdAt, updatedAt } = await films.get(1, { withDeleted: true });
      expect([createdAt, Date.now() - Date.parse(updatedAt) < 60_000], String(write)).toEqual([long, true]);
    }
  });

  test("a deleted row is passed over until it is asked for, restored or purged", async () => {
    const { db, films, ids, rentals } = await open();
    const loaded = await films.get(1);
    expect([await films.delete(1), await films.delete(1), await films.get(1), await ids({})]).toEqual([
      true,
      false,
      null,
      [2, 3],
    ]);
    expect([await codeOf(films.update(1, { stock: 1 })), await codeOf(films.save(loaded))]).toEqual([
      "NOT_FOUND",
      "NOT_FOUND",
    ]);
    expect((await rentals.get(1, { include: { film: true } })).film).toBeNull();
    expect((await rentals.get(1, { include: { film: { withDeleted: true } } })).film.id).toBe(1);
    expect([
      await rentals.count({ film: {} }),
      await rentals.count({ film: {} }, { withDeleted: true }),
    ]).toEqual([1, 4]);
    expect((await films.update(1, { stock: 1 }, { withDeleted: true })).deletedAt).toBeInstanceOf(Date);
    expect([await films.restore(1), await films.restore(1), await films.deleteAll()]).toEqual([
      true,
      false,
      3,
    ]);
    expect((await films.upsert({ title: "Été" }, { on: "title" })).deletedAt).toBeNull();
    expect([await films.purge(2), await db.one(t.int(), "select count(*) from film")]).toEqual([true, 2]);
  });

  test("a tenant's repository reaches only its own rows, and a plain one none", async () => {
    const { db } = await open();
    const [own, other] = ["a", "A"].map((shop) => db.forTenant(shop).repository(Note));
    await other.insert({ id: 1, body: "theirs" });
    expect({ ...(await own.insert({ id: 2, body: "ours" })) }).toEqual({ id: 2, shop: "a", body: "ours" });
    expect([await own.get(1), await own.count(), await own.delete(1)]).toEqual([null, 1, false]);
    for (const [call, code] of [
      [() => db.repository(Note).count(), "TENANT_REQUIRED"],
      [() => db.repository(Note).insertMany([]), "TENANT_REQUIRED"],
      [() => own.update(1, { body: "x" }), "NOT_FOUND"],
      [() => own.updateMany([{ id: 1, body: "x" }]), "NOT_FOUND"],
      [() => own.update(2, { shop: "A" }), "INVALID_VALUE"],
      [() => own.insert({ id: 3, shop: "A", body: "x" }), "INVALID_VALUE"],
      [() => own.upsert({ id: 1, body: "x" }), "CONSTRAINT_VIOLATED"],
      [() => own.upsertMany([{ id: 1, body: "x" }]), "CONSTRAINT_VIOLATED"],
    ])
      expect(await codeOf(call()), String(call)).toBe(code);
    expect(await db.forTenant("a").transaction((tx) => tx.repository(Note).deleteAll())).toBe(1);
    expect(
      await db
        .allTenants()
        .repository(Note)
        .find({ select: ["body"] }),
    ).toEqual([{ body: "theirs" }]);
  });

  test("beginTest rolls back what any caller writes, whatever transactions and failures it has", async () => {
    const { db, films } = await open();
    const isolated = await db.beginTest();
    const log = [];
    await db.transaction(
      async () => {
        await films.insert({ title: "a" });
        db.afterCommit(() => log.push("committed"));
      },
      { isolation: "serializable" },
    );
    expect(await codeOf(films.insert({ title: "a" }))).toBe("CONSTRAINT_VIOLATED");
    await db.transaction(() => films.deleteAll().then(() => Promise.reject(new Error("no")))).catch(() => {});
    await db.outside(() => films.insertMany([{ title: "b" }]));
    for await (const { id } of films.stream()) log.push(await films.exists({ id }));
    expect(log).toEqual(["committed", true, true, true, true, true]);
    expect(await codeOf(db.beginTest())).toBe("INVALID_ARGUMENT");
    await isolated.rollback();
    expect(await films.count()).toBe(3);
  });
});
