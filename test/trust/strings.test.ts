import fc from "fast-check";
import { DataTable, defineEntity, mapRows, op, sql, t, toTable } from "rowcast";
import { equals, toPlain, typeOf } from "rowcast/reflect";
import { checkSchema, inspect } from "rowcast/schema";
import { expect, test } from "vitest";
import { onEachDatabase } from "../support/databases.ts";
import { rejectionOf } from "../support/failure.ts";
import { createTable } from "./columns.ts";

const SYNTAX = [..."\"'`[]\\?:$;-/*#%_ \n\r\t.,(){}@\x1a", "--", "/*", "$1", "$$", ":x", "$&", "\u2028"];
const OWN_WORDS = [
  "__proto__",
  "constructor",
  "toString",
  "then",
  "select",
  "rowid",
  "rowcast_rows",
  "c0",
  "0",
];
const strings = (maxLength: number) =>
  fc.oneof(
    fc.string({ unit: fc.constantFrom(...SYNTAX, "a", "é", "😀", "\0"), maxLength }),
    fc.string({ unit: "binary", maxLength }),
  );
const names = fc.oneof({ arbitrary: strings(6), weight: 4 }, fc.constantFrom(...OWN_WORDS));
const isName = (name: string) => name !== "" && name !== "id";

test("any string is safe as a row set's column name and as a property's name", () => {
  const property = fc.property(names.filter(isName), strings(20), (name, value) => {
    const Thing = defineEntity(class {}, { columns: { id: t.int(), [name]: t.text() } });
    const table = new DataTable([name, "id"], [[value, 1]]);
    const [thing] = mapRows(Thing, table);
    expect(Object.getPrototypeOf(thing)).toBe(Thing.prototype);
    expect(Object.getOwnPropertyDescriptor(thing, name)?.value).toBe(value);
    expect(toTable(Thing, mapRows(Thing, table.toRecords())).row(0).get(name)).toBe(value);
    expect(equals(typeOf(Thing).create(JSON.parse(JSON.stringify(toPlain(thing)))), thing)).toBe(true);
  });
  fc.assert(property, { seed: 21, numRuns: 300 });
});

onEachDatabase((databases) => {
  const { dialect } = databases;

  test("any string is safe as a value, however it is bound", async () => {
    const { db } = await databases.open();
    const notes = await createTable(
      db,
      defineEntity(class {}, { table: "note", columns: { id: t.int().key(), body: t.text() } }),
    );
    const property = fc.asyncProperty(strings(20), async (body) => {
      await notes.deleteAll();
      if (dialect === "postgres" && body.includes("\0")) {
        expect((await rejectionOf(notes.insert({ id: 1, body }))).message).toContain("NUL");
        expect(await notes.count()).toBe(0);
        return;
      }
      await db.execute(sql`insert into note values (1, ${body})`);
      await db.execute("insert into note values (2, ?)", [body]);
      await db.execute("insert into note values (3, :body)", { body });
      await notes.insertMany([4, 5].map((id) => ({ id, body })));
      // A pattern may not hold NUL, at which SQLite's LIKE would stop.
      const searches = body.includes("\0") ? [] : [op.startsWith(body), op.contains(body)];
      const where = { body: op.and(body, op.in([body, `${body}x`]), ...searches) };
      expect((await notes.find({ where })).map((note) => note.body)).toEqual(Array(5).fill(body));
    });
    await fc.assert(property, { seed: 22, numRuns: 100 });
  });

  /** The databases' own rules for names. */
  const isAllowed = (name: string) =>
    !name.includes("\0") && !(dialect === "mysql" && /[ \t-\r]$|[\u{10000}-\u{10ffff}]/u.test(name));

  test("any string that the database allows is safe as the name of a planned table and column, and the rest are refused", async () => {
    const { db } = await databases.open("create table bystander (id integer)");
    const tableNames = async () => (await inspect(db)).tables.map(({ name }) => name).sort();
    const property = fc.asyncProperty(names.filter(isName), async (name) => {
      // In a table's name, a dot comes after the schema.
      const table = `t${name.replaceAll(".", "")}`;
      const Thing = defineEntity(class {}, {
        table,
        columns: { id: t.int().key(), value: t.text(20).named(name).unique() },
      });
      if (isAllowed(name) && isAllowed(table)) {
        const things = await createTable(db, Thing);
        expect(await tableNames()).toEqual(["bystander", table]);
        expect(await checkSchema(db, [Thing])).toEqual([]);
        await things.insert({ id: 1, value: "a" });
        await things.upsertMany([{ id: 2, value: "b" }], { on: "value" });
        await things.update(1, { value: "c" });
        expect(await rejectionOf(things.insert({ id: 3, value: "c" }))).toMatchObject({ kind: "unique" });
        const query = sql`select id, ${sql.id(name)} from ${sql.id(table)} where id > ${0} order by id`;
        expect((await db.table(query)).columns).toEqual(["id", name]);
        expect((await db.query(Thing, query)).map(({ value }) => value)).toEqual(["c", "b"]);
        await db.execute(sql`drop table ${sql.id(table)}`);
      } else await rejectionOf(createTable(db, Thing));
      expect(await tableNames()).toEqual(["bystander"]);
    });
    await fc.assert(property, { seed: 23, numRuns: 40, examples: OWN_WORDS.map((word) => [word]) });
  });
});
