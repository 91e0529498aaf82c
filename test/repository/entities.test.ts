import { alias, column, defineEntity, entity, op, t } from "rowcast";
import { expect, test } from "vitest";
import { onEachDatabase } from "../support/databases.ts";
import { rejectionOf } from "../support/failure.ts";

class Address {
  @column(t.text()) city!: string;
  @column(t.text().nullable().named("zip")) postCode!: string | null;
}

@entity({ table: "depot" })
class Depot {
  @column(t.int().key()) id!: number;
  @column(t.embedded(Address).nullable()) site!: Address | null;
  @column(t.embedded(Address).nullable()) billing!: Address | null;
}

@entity({ table: "vehicle", discriminator: "kind" })
abstract class Vehicle {
  @column(t.int().key()) id!: number;
  @column(t.text()) kind!: string;
}

@entity({ variant: "van" })
class Van extends Vehicle {
  @column(t.int()) payload!: number;
}

@entity({ variant: "bike" })
class Bike extends Vehicle {
  @column(t.int().default(3)) gears!: number;
}

const VEHICLES =
  "create table vehicle (id integer primary key, kind varchar(9) not null, payload integer, gears integer)";

onEachDatabase((databases) => {
  test("a composite key is an object, taken from the table when the class declares none", async () => {
    const { db } = await databases.open(
      "create table seat (hall integer, place varchar(5), price integer, primary key (hall, place))",
    );
    const seats = db.repository(
      defineEntity(class Seat {}, { columns: { hall: t.int(), place: t.text(), price: t.int() } }),
    );
    await seats.insertMany([
      { hall: 1, place: "a", price: 1 },
      { hall: 1, place: "b", price: 2 },
      { hall: 2, place: "a", price: 3 },
    ]);
    expect((await seats.get({ hall: 1, place: "b" })).price).toBe(2);
    expect((await seats.update({ hall: 2, place: "a" }, { price: 9 })).price).toBe(9);
    expect((await seats.upsert({ hall: 1, place: "a", price: 5 })).price).toBe(5);
    expect((await rejectionOf(seats.get(1))).message).toContain("{ hall, place }");
    expect((await rejectionOf(seats.delete({ hall: 1 }))).message).toContain("Seat.place");
    expect(await seats.delete({ hall: 1, place: "b" })).toBe(true);
    const { next } = await seats.page({ limit: 1 });
    expect((await seats.page({ limit: 5, after: next })).items.map(({ price }) => price)).toEqual([9]);
  });

  test("an embedded object is written to prefixed columns, or else to one JSON column", async () => {
    const { db } = await databases.open(
      "create table depot (id integer primary key, site_city varchar(20), site_zip varchar(9), billing {json})",
    );
    const depots = db.repository(Depot);
    const depot = await depots.insert({
      id: 1,
      site: { city: "Oslo", postCode: "0150" },
      billing: { city: "Bergen" },
    });
    expect(depot.site).toBeInstanceOf(Address);
    expect(depot.billing).toEqual({ city: "Bergen", postCode: null });
    expect(await db.one({ site_zip: t.text(), billing: t.json() }, "select * from depot")).toEqual({
      site_zip: "0150",
      billing: { city: "Bergen", zip: null },
    });
    await depots.insertMany([{ id: 2 }, { id: 3, site: { city: "Alta" } }]);
    const ids = async (options) =>
      (await depots.find({ orderBy: { id: "asc" }, ...options })).map(({ id }) => id);
    expect(await ids({ where: { site: { city: op.startsWith("O") } } })).toEqual([1]);
    expect(await ids({ where: { site: null, billing: null } })).toEqual([2]);
    expect(await ids({ where: { site: op.ne(null) }, orderBy: { site: { city: "asc" } } })).toEqual([3, 1]);
    expect((await depots.update(1, { site: { city: "Moss" } })).site).toEqual({
      city: "Moss",
      postCode: "0150",
    });
    expect(await depots.get(1, { select: ["site"] })).toEqual({ site: { city: "Moss", postCode: "0150" } });
    expect((await depots.update(1, { site: null })).site).toBeNull();
    expect((await rejectionOf(depots.insert({ id: 4, site: { postCode: "1" } }))).message).toContain(
      "Depot.site.city",
    );
    expect((await rejectionOf(depots.insert({ id: 4, site: "Oslo" }))).message).toContain(
      "Depot.site: expected an object",
    );
    expect((await rejectionOf(depots.deleteWhere({ site: {} }))).code).toBe("INVALID_FILTER");
  });

  test("subclasses share a table, and each repository keeps to its own rows", async () => {
    const { db } = await databases.open(VEHICLES);
    const [vehicles, vans] = [db.repository(Vehicle), db.repository(Van)];
    expect(await vans.insert({ id: 1, payload: 900 })).toEqual({ id: 1, kind: "van", payload: 900 });
    await vehicles.insertMany([{ id: 2, kind: "bike" }, Object.assign(new Van(), { id: 3, payload: 5 })]);
    expect((await vehicles.find({ orderBy: { id: "asc" } })).map((vehicle) => vehicle.constructor)).toEqual([
      Van,
      Bike,
      Van,
    ]);
    expect((await db.table("select gears from vehicle order by id")).rows).toEqual([[null], [3], [null]]);
    expect([await vans.count(), await vans.get(2), await vans.delete(2)]).toEqual([2, null, false]);
    expect((await rejectionOf(vans.update(2, { payload: 1 }))).code).toBe("NOT_FOUND");
    expect(await rejectionOf(vans.upsert({ id: 2, payload: 1 }))).toMatchObject({ kind: "unique" });
    expect(await rejectionOf(vans.upsertMany([{ id: 2, payload: 1 }]))).toMatchObject({ kind: "unique" });
    expect((await rejectionOf(vans.insert({ id: 4, kind: "bike", payload: 1 }))).code).toBe("INVALID_VALUE");
    expect((await rejectionOf(vehicles.insert({ id: 4 }))).message).toContain("variants");
    const bike = await vehicles.get(2);
    bike.gears = 21;
    await vehicles.save(bike);
    expect(await vehicles.update(3, { payload: 6 })).toEqual({ id: 3, kind: "van", payload: 6 });
    expect(await vans.deleteAll()).toBe(2);
    expect(await vehicles.find()).toEqual([{ id: 2, kind: "bike", gears: 21 }]);
  });

  test("the base's repository reports a row of an unknown variant", async () => {
    const { db } = await databases.open(`${VEHICLES}; insert into vehicle (id, kind) values (1, 'tram')`);
    expect((await rejectionOf(db.repository(Vehicle).find())).message).toContain('got "tram"');
  });

  test("a view can be read, filtered and paged", async () => {
    const { db } =
      await databases.open(`${VEHICLES}; insert into vehicle values (1, 'van', 4, null), (2, 'van', 6, null), (3, 'bike', null, 1);
      create view fleet_size as select kind, count(*) as vehicle_count from vehicle group by kind`);
    const sizes = db.repository(
      defineEntity(class FleetSize {}, { columns: { kind: t.text().key(), vehicleCount: t.int() } }),
    );
    expect(await sizes.find({ where: { vehicleCount: op.gt(1) } })).toEqual([
      { kind: "van", vehicleCount: 2 },
    ]);
    expect((await sizes.get("bike")).vehicleCount).toBe(1);
    const { next } = await sizes.page({ orderBy: { vehicleCount: "asc" }, limit: 1 });
    expect((await sizes.page({ orderBy: { vehicleCount: "asc" }, limit: 1, after: next })).items).toEqual([
      { kind: "van", vehicleCount: 2 },
    ]);
  });

  test("plain classes, private fields and frozen entities can be stored", async () => {
    const { db } = await databases.open("create table note (id {serial}, body varchar(20) not null)");
    class Note {
      id = 0;
      @alias("body") text = "blank";
    }
    @entity({ table: "note" })
    class Sealed {
      @column(t.int().key()) id!: number;
      @column(t.text()) #body = "";
      shout() {
        this.#body = this.#body.toUpperCase();
      }
    }
    @entity({ table: "note", construct: ({ id, body }) => new Frozen(id, body) })
    class Frozen {
      @column(t.int().key()) readonly id: number;
      @column(t.text().at("C")) readonly body: string;
      constructor(id, body) {
        this.id = id;
        this.body = body;
        Object.freeze(this);
      }
    }
    expect(await db.repository(Note).insert({})).toEqual({ id: 1, text: "blank" });
    const sealed = await db.repository(Sealed).get(1);
    sealed.shout();
    await db.repository(Sealed).save(sealed);
    expect((await db.repository(Frozen).get(1)).body).toBe("BLANK");
    expect(await db.repository(Frozen).save(new Frozen(1, "ice"))).toEqual({ id: 1, body: "ice" });
  });

  test("a computed column is read, and never written", async () => {
    const { db } = await databases.open(
      "create table box (id integer primary key, side integer, area integer generated always as (side * side) stored)",
    );
    const boxes = db.repository(
      defineEntity(class Box {}, { columns: { id: t.int(), side: t.int(), area: t.int() } }),
    );
    const box = await boxes.insert({ id: 1, side: 3 });
    box.side = 4;
    expect((await boxes.save(box)).area).toBe(16);
  });

  test("a missing table or column is named, with the nearest", async () => {
    const { db } = await databases.open(VEHICLES);
    const find = (definition) => rejectionOf(db.repository(defineEntity(class Thing {}, definition)).find());
    expect(await find({ table: "vehicles", columns: { id: t.int() } })).toMatchObject({
      code: "UNKNOWN_TABLE",
      message: expect.stringContaining('Did you mean "vehicle"?'),
    });
    expect((await find({ table: "vehicle", columns: { id: t.int(), gear: t.int() } })).message).toContain(
      'The table vehicle has: id, kind, payload, gears. Did you mean "gears"?',
    );
  });

  test("names are matched again when the schema changes, here or elsewhere", async () => {
    const { db, url } = await databases.open("create table tag (id integer primary key, label varchar(9))");
    const other = await databases.connect(url);
    const tags = db.repository(
      defineEntity(class Tag {}, {
        columns: {
          id: t.int(),
          title: t.text().alias("label", "caption"),
          size: t.int().nullable().optional(),
        },
      }),
    );
    await tags.insert({ id: 1, title: "a" });
    expect((await rejectionOf(tags.update(1, { size: 1 }))).code).toBe("MISSING_COLUMN");
    await other.execute("alter table tag rename column label to caption");
    expect(await tags.get(1)).toEqual({ id: 1, title: "a" });
    await other.execute("alter table tag add column size integer");
    expect(await tags.update(1, { size: 2 })).toEqual({ id: 1, title: "a", size: 2 });
    await other.execute("alter table tag rename column caption to label");
    expect(await tags.insertMany([{ id: 2, title: "b" }])).toBe(1);
    await db.execute("alter table tag rename column label to title");
    expect(await db.transaction(() => tags.count({ title: "b" }))).toBe(1);
  });
});
