import fc from "fast-check";
import { defineEntity, op, sql, t } from "rowcast";
import { expect, onTestFinished, test } from "vitest";
import { onEachDatabase } from "../support/databases.ts";

enum Level {
  Low = 10,
  High = 20,
}

/** PostgreSQL cannot store NUL in text. */
const texts = fc.string({ unit: "binary", maxLength: 20 }).filter((text) => !text.includes("\0"));
/** MySQL's years start at 1000. */
const dates = fc.date({ min: new Date("1000-01-02"), max: new Date("9999-12-30"), noInvalidDate: true });
const micros = fc.integer({ min: 1, max: 999 }).map((n) => String(n).padStart(3, "0"));
const floats = fc.double({ noNaN: true, noDefaultInfinity: true }).map((n) => n + 0);
const json = fc
  .jsonValue({ maxDepth: 2 })
  .filter((value) => value !== null)
  .map((value) => JSON.parse(JSON.stringify(value)));

// biome-ignore format: a table of properties, with their column, type and values
const COLUMNS = {
  words: ["text", t.text(), texts],
  whole: ["bigint", t.int(), fc.maxSafeInteger()],
  big: ["bigint", t.bigint(), fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n })],
  ratio: ["double precision", t.float(), floats],
  money: ["{decimal}", t.decimal(40, 12), fc.stringMatching(/^-?[1-9]\d{0,27}\.\d{12}$/)],
  flag: ["boolean", t.boolean(), fc.boolean()],
  answer: ["char(1)", t.boolean({ true: "J", false: "N" }), fc.boolean()],
  born: ["date", t.date(), dates.map((date) => date.toISOString().slice(0, 10))],
  seen: ["{instant}", t.datetime(), dates],
  epochMs: ["bigint", t.datetime({ epoch: "ms" }), dates],
  epochS: ["double precision", t.datetime({ epoch: "s" }), dates],
  stamp: ["{instant}", t.timestamp(), fc.tuple(dates, micros).map(([date, extra]) => date.toISOString().replace("Z", `${extra}Z`))],
  clock: ["{time}", t.time(), fc.tuple(dates, micros).map(([date, extra]) => date.toISOString().slice(11, 23) + extra)],
  token: ["{uuid}", t.uuid(), fc.uuid()],
  tier: ["integer", t.enum(Level), fc.constantFrom(Level.Low, Level.High)],
  shade: ["varchar(9)", t.enum(["red", "7"]), fc.constantFrom("red", "7")],
  octets: ["{bytes}", t.bytes(), fc.uint8Array({ maxLength: 20 })],
  link: ["text", t.custom({ read: (cell) => new URL(cell), write: String }), fc.webUrl().map((url) => new URL(url))],
  doc: ["{json}", t.json(), fc.oneof(json, fc.constantFrom([], ["x"], "12"))],
  counts: ["{ints}", t.list(t.int().nullable()), fc.array(fc.option(fc.integer()), { maxLength: 4 })],
  tags: ["{texts}", t.list(t.text()), fc.array(fc.oneof(texts, fc.constantFrom("NULL", "", '{"\\,}')), { maxLength: 4 })],
  parts: ["{json}", t.list(t.embedded({ id: t.bigint(), at: t.datetime() })), fc.array(fc.record({ id: fc.bigInt(), at: dates }, { noNullPrototype: true }), { maxLength: 2 })],
};
const entries = Object.entries(COLUMNS);
const Sample = defineEntity(class {}, {
  table: "Sample",
  columns: {
    id: t.int().key(),
    ...Object.fromEntries(entries.map(([name, [, type]]) => [name, type.nullable()])),
  },
});
const rows = fc.record(Object.fromEntries(entries.map(([name, [, , values]]) => [name, fc.option(values)])));

onEachDatabase((databases) => {
  test.each(["UTC", "America/Denver", "Asia/Kolkata"])(
    "every type reads back as it was written, with TZ=%s",
    async (zone) => {
      const before = process.env.TZ;
      process.env.TZ = zone;
      onTestFinished(() => {
        if (before === undefined) delete process.env.TZ;
        else process.env.TZ = before;
      });
      expect(new Date(0).getTimezoneOffset()).toBe(
        { UTC: 0, "America/Denver": 420, "Asia/Kolkata": -330 }[zone],
      );

      const { db } = await databases.open(
        `create table sample (id integer primary key, ${entries.map(([name, [sqlType]]) => `${name} ${sqlType}`)})`,
      );
      const samples = db.repository(Sample);
      const written = fc
        .sample(rows, { seed: zone.length, numRuns: 200 })
        .map((row, id) => Object.assign(new Sample(), { id }, row));
      await samples.insertMany(written.slice(10));
      for (const row of written.slice(0, 10)) expect(await samples.insert(row)).toStrictEqual(row);
      expect(await samples.find({ orderBy: { id: "asc" } })).toStrictEqual(written);
      expect(await db.query(Sample, "select * from sample order by id")).toStrictEqual(written);
      expect(await samples.update(0, { ...written[1], id: 0 })).toEqual({ ...written[1], id: 0 });

      for (const [name, [, type]] of entries) {
        const { id, [name]: value } = written.findLast((row) => row[name] !== null);
        await db.execute(sql`update sample set ${sql.raw(name)} = ${sql.value(value, type)} where id = 0`);
        expect((await samples.get(0))[name], name).toStrictEqual(value);
        if (["doc", "counts", "tags", "parts"].includes(name)) continue;
        expect(await samples.count({ id, [name]: op.and(value, op.in([value])) }), name).toBe(1);
      }
    },
  );

  test("any string is safe as a value, an identifier and a column name", async () => {
    const { db } = await databases.open();
    const awkward = fc.string({
      unit: fc.constantFrom(..."\"'`[]\\?:$;-/*#% \n.aé", "{", "--", "$1", ":x", "__proto__"),
      minLength: 1,
      maxLength: 6,
    });
    // MySQL refuses a name that ends in a space.
    const names = awkward.map((name) => `${name}x`);
    const property = fc.asyncProperty(names, awkward, async (name, value) => {
      const [table, column] = [sql.id(`t${name}`), sql.id(name)];
      await db.execute(sql`create table ${table} (id integer primary key, ${column} text)`);
      await db.execute(sql`insert into ${table} values (1, ${value})`);
      const things = db.repository(
        defineEntity(class {}, { table: `t${name}`, columns: { id: t.int(), [name]: t.text() } }),
      );
      await things.upsertMany([{ id: 2, [name]: value }]);
      expect(
        await things.find({ where: { [name]: op.contains(value) }, orderBy: { [name]: "asc", id: "asc" } }),
      ).toEqual([1, 2].map((id) => ({ id, [name]: value })));
      expect(
        (await db.table(sql`select ${column} from ${table} where ${column} in ${[value]}`)).toRecords(),
      ).toEqual([{ [name]: value }, { [name]: value }]);
      await db.execute(sql`drop table ${table}`);
    });
    await fc.assert(property, { seed: 6, numRuns: 40 });
  });
});
