import { entityClass, op, sql, t } from "rowcast";
import { expect, test } from "vitest";
import { onEachDatabase } from "../support/databases.ts";
import { rejectionOf } from "../support/failure.ts";

class Slot extends entityClass({ columns: { id: t.int().key(), place: t.int(), a: t.int(), b: t.int() } }) {}

onEachDatabase((databases) => {
  async function open() {
    const { db } =
      await databases.open(`create table slot (id integer primary key, place integer unique, a integer, b integer);
      insert into slot values (1, 1, 10, 20), (2, 2, 0, 0), (3, 3, 0, 0)`);
    return db.repository(Slot);
  }

  test("a fragment sees the row as it was, whatever else the patch sets", async () => {
    const slots = await open();
    expect(await slots.update(1, { a: op.increment(1), b: sql`a` })).toMatchObject({ a: 11, b: 10 });
    await slots.updateWhere(
      { id: 1 },
      { place: sql`place + 50`, a: sql`${sql.id("place")}`, b: sql`slot.A` },
    );
    expect(await slots.get(1)).toMatchObject({ place: 51, a: 1, b: 11 });

    const swap = slots.update(1, { a: sql`b`, b: sql`a` });
    if (databases.dialect === "mysql")
      expect((await rejectionOf(swap)).message).toContain("Slot.a and Slot.b");
    else expect(await swap).toMatchObject({ a: 11, b: 1 });
  });

  test("updateMany lets a row take the unique value that an earlier one gave up, and names a true clash", async () => {
    const slots = await open();
    expect(await slots.updateMany([3, 2, 1].map((id) => ({ id, place: id + 1 })))).toBe(3);
    const clash = await rejectionOf(slots.updateMany([1, 2].map((id) => ({ id, place: 9 }))));
    expect([clash.name, clash.message.slice(0, 6)]).toEqual(["ConstraintError", "Row 1:"]);
    expect((await slots.find({ orderBy: { id: "asc" } })).map(({ place }) => place)).toEqual([2, 3, 4]);
  });
});
