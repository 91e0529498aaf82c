import { column, connect, defineEntity, entity, mapRow, t, toTable } from "rowcast";
import { findType } from "rowcast/reflect";
import { expect, test } from "vitest";
import { thrownBy } from "../support/failure.ts";

const base = () =>
  defineEntity(class Pet {}, {
    table: "pet",
    discriminator: "kind",
    columns: { id: t.int().key(), kind: t.text() },
  });

function decorated(Pet) {
  @entity({ variant: "dog" })
  class Beagle extends Pet {
    @column(t.int()) tricks!: number;
  }
  return Beagle;
}
const defined = (Pet) =>
  defineEntity(class Collie extends Pet {}, { variant: "dog", columns: { tricks: t.int() } });

test.each([decorated, defined])(
  "a variant that is defined again replaces the older class (%#)",
  async (load) => {
    const Pet = base();
    const db = await connect(":memory:");
    await db.script(
      "create table pet (id integer primary key, kind, tricks); insert into pet values (1, 'dog', 2)",
    );
    const pets = db.repository(Pet);
    const read = async () => [
      mapRow(Pet, { id: 1, kind: "dog", tricks: 2 }),
      await db.one(Pet, "select * from pet"),
      await pets.get(1),
    ];
    const Older = load(Pet);
    const before = await read();
    const Newer = load(Pet);
    expect(before.map((pet) => pet.constructor === Older)).toEqual([true, true, true]);
    expect((await read()).map((pet) => pet.constructor === Newer)).toEqual([true, true, true]);
    expect(findType(Newer.name)).toBe(Newer);

    await pets.save(Object.assign(before[2], { tricks: 3 }));
    expect((await pets.get(1)).tricks).toBe(3);
    await db.close();
  },
);

test("two classes of different names with one variant still clash", () => {
  const Pet = base();
  defineEntity(class Pug extends Pet {}, { variant: "dog" });
  defineEntity(class Boxer extends Pet {}, { variant: "dog" });
  expect(thrownBy(() => mapRow(Pet, { id: 1, kind: "dog" })).message).toContain("Pug and Boxer both have");
});

test("an object of the older class is refused if its columns are private", () => {
  const Pet = base();
  const load = () => {
    @entity({ variant: "cat" })
    class Tabby extends Pet {
      @column(t.int()) #lives = 9;
      get lives() {
        return this.#lives;
      }
    }
    return Tabby;
  };
  const older = new (load())();
  load();
  expect(thrownBy(() => toTable(Pet, [older])).message).toContain("Load it again");
});
