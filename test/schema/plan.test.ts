import { belongsTo, ConstraintError, column, entity, manyToMany, t } from "rowcast";
import { inspect, planSchema } from "rowcast/schema";
import { expect, test } from "vitest";
import { withBareConnection } from "../servers/bare-connection.ts";
import { onEachDatabase } from "../support/databases.ts";
import { rejectionOf } from "../support/failure.ts";
import {
  columnsOf,
  entityOf,
  id,
  messagesOf,
  migrate,
  migratorFor,
  rowsOf,
  serial,
  structureOf,
  tableOf,
} from "./planning.ts";

const PEOPLE = `create table person (id integer primary key, full_name varchar(40) not null, age integer);
  insert into person values (1, 'Ann', 30), (2, 'Bo', null);`;
const PERSON = { id, fullName: t.text(40), age: t.int().nullable() };
const personWith = (columns = {}) => entityOf("Person", { ...PERSON, ...columns });

// biome-ignore format: a table of types, each with a value that tests its column
const VALUES = {
  text: [t.text(), "it's \\ a\r\nline; -- 😀 $$"], quoted: [t.text(), "it's"], short: [t.text(3), "é😀a"], int: [t.int(), -2147483648],
  bigint: [t.bigint(), 2n ** 63n - 1n], float: [t.float(), 0.1 + 0.2], boolean: [t.boolean(), true],
  decimal: [t.decimal(30, 10), "12345678901234567890.0123456789"], date: [t.date(), "2024-02-29"],
  datetime: [t.datetime(), new Date("2024-03-10T09:30:00.007Z")], timestamp: [t.timestamp(), "2024-05-05T10:00:00.123456Z"],
  seconds: [t.datetime({ epoch: "s" }), new Date(1_700_000_000_000)], millis: [t.datetime({ epoch: "ms" }), new Date(1_700_000_000_007)],
  time: [t.time(), "09:30:00.000001"], uuid: [t.uuid(), "123e4567-e89b-42d3-a456-426614174000"],
  words: [t.boolean({ true: "on", false: "off" }), true], enum: [t.enum(["a", "b'"]), "b'"], numbered: [t.enum([1, 2]), 2],
  json: [t.json(), { a: ["\\", 1.5, null] }], bytes: [t.bytes(), Uint8Array.of(0, 255)],
  texts: [t.list(t.text()), ['a"', "b,\\", ""]], bigints: [t.list(t.bigint()), [2n ** 60n]],
  objects: [t.list(t.embedded({ n: t.int() })), [{ n: 1 }]],
  custom: [t.custom({ read: (cell) => Number(cell) / 100, write: (value) => value * 100, sqlType: "smallint" }), 1.5],
};
const eachType = (pick) =>
  Object.fromEntries(Object.entries(VALUES).map(([name, row]) => [name, pick(...row)]));

onEachDatabase((databases) => {
  test("a new table holds a value of every type exactly", async () => {
    const { db } = await databases.open();
    const Sample = entityOf("Sample", { id, ...eachType((type) => type) });
    const { revert } = await migrate(db, [Sample]);
    const row = { id: 1, ...eachType((_, value) => value) };
    await db.repository(Sample).insert(row);
    expect(await db.repository(Sample).get(1)).toEqual(row);
    await revert();
  });

  test("existing rows get a new column's default, of every type, and the column keeps none", async () => {
    const { db } = await databases.open(PEOPLE);
    const Person = personWith(eachType((type, value) => type.default(value)));
    const { revert } = await migrate(db, [Person]);
    expect(await db.repository(Person).get(1)).toEqual({
      id: 1,
      fullName: "Ann",
      age: 30,
      ...eachType((_, value) => value),
    });
    expect((await tableOf(db, "person")).columns.filter((each) => each.default !== null)).toEqual([]);
    await revert();
    expect(await rowsOf(db, "person")).toEqual([
      [1, "Ann", 30],
      [2, "Bo", null],
    ]);
  });

  test("without a default they get a blank that the type reads, and a note says so", async () => {
    const { db } = await databases.open(PEOPLE);
    const Person = personWith(eachType((type) => type));
    const { notes } = await migrate(db, [Person]);
    expect(await db.repository(Person).get(2)).toMatchObject({
      ...{ text: "", int: 0, boolean: false, date: "1970-01-01", datetime: new Date(0), millis: new Date(0) },
      ...{ enum: "a", json: {}, texts: [], objects: [], words: false },
    });
    expect(notes).toContain(
      "Existing rows get 0 in the new NOT NULL column person.int. For another value, give Person.int a .default().",
    );
  });

  test("generated values come from the database, for old rows too", async () => {
    const { db } = await databases.open(PEOPLE);
    const Person = personWith({
      token: t.uuid().generated(),
      seenAt: t.datetime().generated(),
      version: t.int().version(),
    });
    const { revert } = await migrate(db, [Person]);
    await db.repository(Person).insert({ id: 3, fullName: "Cy" });
    const people = await db.repository(Person).find();
    expect(new Set(people.map(({ token }) => token)).size).toBe(3);
    for (const { seenAt, version } of people) {
      // A local time would be hours off on the test servers.
      expect(Math.abs(seenAt - Date.now())).toBeLessThan(20 * 60_000);
      expect(version).toBe(1);
    }
    await revert();
  });

  test("a table without a key gains a numbered one, for the rows that it has too", async () => {
    const { db } = await databases.open(
      "create table log (entry varchar(9) not null); insert into log values ('a'), ('b')",
    );
    const Log = entityOf("Log", { id: serial, entry: t.text(9) });
    const { revert } = await migrate(db, [Log]);
    await db.repository(Log).insert({ entry: "c" });
    expect(await rowsOf(db, "log")).toEqual([
      ["a", 1],
      ["b", 2],
      ["c", 3],
    ]);
    await revert();
  });

  test("a unique embedded object is unique as a whole", async () => {
    const { db } = await databases.open();
    const Seat = entityOf("Seat", {
      id: serial,
      place: t.embedded({ row: t.text(), number: t.int() }).unique(),
    });
    await migrate(db, [Seat]);
    const inserting = (number: number) => db.repository(Seat).insert({ place: { row: "A", number } });
    await inserting(1);
    await inserting(2);
    await expect(inserting(2)).rejects.toMatchObject({ kind: "unique" });
  });

  test("a plain class gets a table, and its initial values fill new columns", async () => {
    class Person {
      id = 0;
      city = "Oslo";
      active = true;
    }
    const { db } = await databases.open(
      "create table person (id double precision); insert into person values (1)",
    );
    await migrate(db, [Person]);
    expect(await db.query({ city: t.text(), active: t.boolean() }, "select * from person")).toEqual([
      { city: "Oslo", active: true },
    ]);
  });

  test("an undeclared unique constraint is dropped when asked, unless a foreign key rests on it", async () => {
    const { db } =
      await databases.open(`create table tag (id integer primary key, a integer unique, b integer unique);
      create table post (id integer primary key, tag_b integer, foreign key (tag_b) references tag (b))`);
    const number = t.int().nullable();
    const Tag = entityOf("Tag", { id, a: number, b: number });
    const relations = { tag: belongsTo(() => Tag, "tagB", { references: "b" }) };
    const { revert } = await migrate(db, [Tag, entityOf("Post", { id, tagB: number }, { relations })], {
      drop: true,
    });
    expect((await tableOf(db, "tag")).indexes).toMatchObject([{ columns: ["b"], unique: true }]);
    await revert();
  });

  test("a repository that was used before the migration works after it", async () => {
    const { db } = await databases.open(PEOPLE);
    const Person = personWith({ mail: t.text().nullable() });
    await rejectionOf(db.repository(Person).get(1));
    await migrate(db, [Person]);
    expect(await db.repository(Person).update(1, { mail: "a" })).toMatchObject({ mail: "a" });
  });

  test("new names are snake_case, unless the entity spells them out", async () => {
    const { db } = await databases.open();
    const address = t.embedded({ zipCode: t.text() });
    const Line = entityOf("HTMLOrderLine", {
      id,
      unitPrice: t.int(),
      userID: t.int(),
      x: t.int().named("KeepMe"),
      homeAddress: address,
    });
    await migrate(db, [Line, entityOf("Other", { id }, { table: "My Table" })]);
    expect((await inspect(db)).tables.map(({ name }) => name)).toEqual(["My Table", "html_order_line"]);
    expect(await columnsOf(db, "html_order_line")).toEqual([
      "id",
      "unit_price",
      "user_id",
      "KeepMe",
      "home_address_zip_code",
    ]);
  });

  test("names with quotes, and long ones, stay names", async () => {
    const { db } = await databases.open();
    const [table, odd, long] = ["a\"b`c'; --", "x\"y`z' $$ ?:q", "l".repeat(60)];
    const withType = (type) =>
      entityOf(
        "Odd",
        {
          id: serial,
          odd: type.named(odd).unique(),
          a: t.int().named(`${long}a`).index(),
          b: t.int().named(`${long}b`).index(),
        },
        { table },
      );
    const first = await migrate(db, [withType(t.int())]);
    await db.repository(withType(t.int())).insert({ odd: 5, a: 1, b: 2 });
    const second = await migrate(db, [withType(t.decimal(5, 2))]);
    expect(await db.repository(withType(t.decimal(5, 2))).find()).toEqual([
      { id: 1, odd: "5.00", a: 1, b: 2 },
    ]);
    await second.revert();
    await first.revert();
  });

  test("relations get foreign keys and a link table, in a cycle too", async () => {
    const { db } = await databases.open();
    const Tag = entityOf("Tag", { name: t.text().key() });
    const Team = entityOf("Team", {
      id: serial,
      leadId: t
        .int()
        .nullable()
        .references(() => Member, { onDelete: "set null" }),
    });
    const relations = {
      team: belongsTo(() => Team, "teamId"),
      tags: manyToMany(() => Tag, { through: "member_tag", from: "member_id", to: "tag" }),
    };
    const Member = entityOf("Member", { id: serial, teamId: t.int() }, { relations });
    const { revert } = await migrate(db, [Member]);
    await db.script(`insert into team values (1, null); insert into member values (7, 1); update team set lead_id = 7;
      insert into tag values ('x'); insert into member_tag values (7, 'x');`);
    await expect(db.repository(Member).insert({ teamId: 2 })).rejects.toThrow(ConstraintError);
    expect(await db.repository(Member).find({ include: { tags: true } })).toEqual([
      { id: 7, teamId: 1, tags: [{ name: "x" }] },
    ]);
    await db.repository(Member).delete(7);
    expect([await rowsOf(db, "team"), await rowsOf(db, "member_tag")]).toEqual([[[1, null]], []]);
    await revert();
  });

  test("subclasses share a table, where each one's own columns are nullable", async () => {
    @entity({ discriminator: "kind" })
    class Pet {
      @column(serial) id!: number;
      @column(t.text()) kind!: string;
    }
    @entity({ variant: "dog" })
    class Dog extends Pet {
      @column(t.boolean()) barks!: boolean;
    }
    const { db } = await databases.open();
    await migrate(db, [Pet, Dog]);
    expect((await inspect(db)).tables).toMatchObject([
      {
        name: "pet",
        columns: [{ name: "id" }, { name: "kind", nullable: false }, { name: "barks", nullable: true }],
      },
    ]);
  });

  test("a key grows together with the columns that reference it", async () => {
    const { db } = await databases.open();
    const family = (key) => {
      const Parent = entityOf("Parent", { id: key.key().generated() });
      return [
        Parent,
        entityOf("Child", { id, parentId: key.references(() => Parent, { onDelete: "cascade" }) }),
      ];
    };
    await migrate(db, family(t.int()));
    await db.script("insert into parent values (5); insert into child values (1, 5)");
    const { revert } = await migrate(db, family(t.bigint()));
    await db.script(
      "insert into parent values (9007199254740993); insert into child values (2, 9007199254740993)",
    );
    await db.script("delete from parent where id > 5");
    await revert();
    expect(await rowsOf(db, "child")).toEqual([[1, 5]]);
  });

  test("NULLs get the default when a column becomes required; without one the migration fails", async () => {
    const { db } = await databases.open(PEOPLE);
    const plan = await planSchema(db, [personWith({ age: t.int() })]);
    expect(plan.notes).toEqual([
      "Making person.age NOT NULL fails if it holds a NULL. Fill those first, or give Person.age a .default().",
      expect.stringContaining("a running release that writes NULL"),
      expect.stringContaining("lock"),
    ]);
    const migrator = migratorFor(db, plan);
    expect((await rejectionOf(migrator.up())).code).toBe("MIGRATION_FAILED");
    await migrator.repair();
    await migrate(db, [personWith({ age: t.int().default(18) })]);
    expect(await rowsOf(db, "person")).toEqual([
      [1, "Ann", 30],
      [2, "Bo", 18],
    ]);
  });

  test("a foreign key stops setting NULL when its column becomes required", async () => {
    const { db } = await databases.open(`${PEOPLE} create table pet (id integer primary key, owner integer,
      foreign key (owner) references person (id) on delete set null on update cascade)`);
    const { notes, revert } = await migrate(db, [entityOf("Pet", { id, owner: t.int() })]);
    expect((await tableOf(db, "pet")).foreignKeys).toMatchObject([
      { onDelete: "no action", onUpdate: "cascade" },
    ]);
    expect(notes).toContain(
      "The foreign key from pet (owner) to person loses its SET NULL, since the column is now required.",
    );
    await revert();
  });

  test("no value is made up for a required column that is unique", async () => {
    const { db } = await databases.open(`${PEOPLE} delete from person where id = 2`);
    const before = await structureOf(db);
    const plan = await planSchema(db, [personWith({ email: t.text().unique() })]);
    expect(plan.notes).toEqual([
      expect.stringContaining("Adding person.email fails if the table has rows"),
      expect.stringContaining("the running release's inserts fail"),
      expect.stringContaining("fails if rows break it"),
      expect.stringContaining("lock"),
    ]);
    expect((await rejectionOf(migratorFor(db, plan).up())).code).toBe("MIGRATION_FAILED");
    expect(await structureOf(db)).toEqual(before);
  });

  test("a table or a column is dropped only when asked, and comes back empty", async () => {
    const { db } = await databases.open(`${PEOPLE} create table old (x integer); insert into old values (1)`);
    const entities = [entityOf("Person", { id, born: t.date().nullable() })];
    const kept = await migrate(db, entities);
    expect(kept.notes).toContain("The table old has no entity. It is kept; the drop option removes it.");
    expect(await rowsOf(db, "person")).toEqual([
      [1, "Ann", 30, null],
      [2, "Bo", null, null],
    ]);
    expect(await rowsOf(db, "old")).toEqual([[1]]);
    await kept.revert();

    const dropped = await migrate(db, entities, { drop: true });
    expect(dropped.notes).toContain(
      "The column person.age is dropped. Going down does not bring its data back.",
    );
    expect((await inspect(db)).tables).toMatchObject([
      { name: "person", columns: [{ name: "id" }, { name: "born" }] },
    ]);
    await dropped.revert();
    expect(await db.repository(personWith()).get(1)).toEqual({ id: 1, fullName: "", age: null });
  });

  test("dropping a parent leaves its children, and warns that they stand in the way back", async () => {
    const { db } = await databases.open(`${PEOPLE} create table pet (id integer primary key, owner integer,
      foreign key (owner) references person (id) on delete cascade); insert into pet values (1, 2)`);
    const { notes } = await migrate(db, [entityOf("Pet", { id, owner: t.int().nullable() })], { drop: true });
    expect(await rowsOf(db, "pet")).toEqual([[1, 2]]);
    expect(notes).toContain(
      "The table person is dropped. Going down does not bring its rows back, so it fails while rows of pet refer to them.",
    );
  });

  test("a likely rename of a column or a table is pointed out, and an unlikely one is not", async () => {
    const { db } = await databases.open(PEOPLE);
    const renames = async (entity) =>
      (await planSchema(db, [entity])).notes.filter((note) => note.includes("renamed"));
    expect(await renames(entityOf("Person", { id, name: t.text(40), age: PERSON.age }))).toEqual([
      'person.full_name may have been renamed to name. To keep its data, write "alter table … rename column … to …" instead, or give Person.name .named("full_name").',
    ]);
    expect(await renames(entityOf("Human", PERSON))).toEqual([
      'The table person may have been renamed to human. To keep its rows, write "alter table … rename to …" instead, or give the entity { table: "person" }.',
    ]);
    expect(await renames(entityOf("Person", { id, fullName: PERSON.fullName, born: t.date() }))).toEqual([]);
    expect(await renames(entityOf("Car", { id, plate: t.text() }))).toEqual([]);
  });

  test("a column that changes keeps its default and its check", async () => {
    const { db } =
      await databases.open(`create table stock (id integer primary key, label varchar(10) default 'a''b',
      amount integer default 3, constraint positive check (amount > 0));`);
    const Stock = entityOf("Stock", { id, label: t.text(20), amount: t.bigint() });
    const { revert } = await migrate(db, [Stock]);
    await db.execute("insert into stock (id) values (1)");
    expect(await db.repository(Stock).get(1)).toEqual({ id: 1, label: "a'b", amount: 3n });
    await expect(db.execute("update stock set amount = 0")).rejects.toMatchObject({ kind: "check" });
    await revert();
  });

  test("a dropped column or table comes back with its default, check, index and foreign key", async () => {
    const { db } =
      await databases.open(`${PEOPLE} create table pet (id integer primary key, legs integer default 4, owner integer,
      constraint has_legs check (legs > 0), foreign key (owner) references person (id) on delete cascade);
      create index by_legs on pet (legs desc, owner);`);
    for (const entities of [[personWith(), entityOf("Pet", { id })], [personWith()]]) {
      await (await migrate(db, entities, { drop: true })).revert();
      await expect(db.execute("insert into pet (id, legs) values (1, 0)")).rejects.toMatchObject({
        kind: "check",
      });
    }
  });
});

onEachDatabase(
  (databases) => {
    test("a generated instant is in UTC for a client in another zone too", async () => {
      const { db, url } = await databases.open();
      const Visit = entityOf("Visit", { id, at: t.datetime().generated() });
      await migrate(db, [Visit]);
      await withBareConnection(url, (query) => query("insert into visit (id) values (1)"));
      expect(Math.abs((await db.repository(Visit).get(1)).at - Date.now())).toBeLessThan(20 * 60_000);
    });

    const Code = entityOf("Code", { id: t.uuid().key() });

    test("a foreign key between types that cannot match is refused before anything is planned", async () => {
      const { db } = await databases.open();
      const Use = entityOf("Use", { id, code: t.int().references(() => Code) });
      expect((await rejectionOf(planSchema(db, [Use]))).message).toMatch(
        /^Use.code cannot have its foreign key: use.code is int\w*, and code.id is \S+\. Give it the type of the key/,
      );
    });

    test("a relation between such types asks for none", async () => {
      const { db } = await databases.open();
      const Use = entityOf(
        "Use",
        { id, codeId: t.int() },
        { relations: { code: belongsTo(() => Code, "codeId") } },
      );
      await migrate(db, [Use]);
      expect((await tableOf(db, "use")).foreignKeys).toEqual([]);
    });

    test("an undeclared foreign key goes when its column becomes something else", async () => {
      const { db } = await databases.open(
        `${PEOPLE} create table pet (id integer primary key, owner integer, foreign key (owner) references person (id))`,
      );
      const { notes, revert } = await migrate(db, [entityOf("Pet", { id, owner: t.text(9).nullable() })]);
      expect(notes).toContainEqual(
        expect.stringContaining("The foreign key from pet (owner) to person is dropped"),
      );
      await revert();
    });

    test("a name that the server would cut short is refused", async () => {
      const { db } = await databases.open();
      const Long = entityOf("Long", { id, x: t.int().named("x".repeat(65)) });
      expect((await rejectionOf(messagesOf(db, [Long]))).message).toContain("Give Long.x a shorter one");
    });
  },
  ["postgres", "mysql"],
);
