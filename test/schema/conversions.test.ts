import { t } from "rowcast";
import { planSchema } from "rowcast/schema";
import { expect, test } from "vitest";
import { onEachDatabase } from "../support/databases.ts";
import { rejectionOf } from "../support/failure.ts";
import { entityOf, id, migrate, migratorFor, structureOf } from "./planning.ts";

const UUID = "123e4567-e89b-42d3-a456-426614174000";
const INSTANT = new Date("2024-03-10T09:30:00.007Z");
const MIDNIGHT = new Date("2024-03-10T00:00:00.000Z");
/** On SQLite a plain text column holds most kinds, so only one with a length has to change. */
const text = t.text(50);

// biome-ignore format: a table
const KEPT = [
  ["an int to a bigint", t.int(), -7, t.bigint(), -7n],
  ["an int to a float", t.int(), 7, t.float(), 7],
  ["an int to a decimal", t.int(), 7, t.decimal(10, 2), "7.00"],
  ["a small bigint to a float", t.bigint(), 2n ** 40n, t.float(), 2 ** 40],
  ["a bigint to text", t.bigint(), 9007199254740993n, text, "9007199254740993"],
  ["a whole float to an int", t.float(), 7, t.int(), 7],
  ["a float to a decimal", t.float(), 0.1, t.decimal(30, 20), "0.10000000000000000000"],
  ["a float of 17 digits to a decimal", t.float(), 0.1 + 0.2, t.decimal(30, 17), "0.30000000000000004"],
  ["a float of 17 digits to text", t.float(), 0.1 + 0.2, text, "0.30000000000000004"],
  ["a decimal to a float", t.decimal(10, 2), "0.10", t.float(), 0.1],
  ["a whole decimal to a bigint", t.decimal(30, 2), "9007199254740993.00", t.bigint(), 9007199254740993n],
  ["a decimal to fewer places", t.decimal(30, 4), "12345678901234567890.1200", t.decimal(30, 2), "12345678901234567890.12"],
  ["a boolean to a decimal", t.boolean(), true, t.decimal(3, 0), "1"],
  ["a 1 to a boolean", t.bigint(), 1n, t.boolean(), true],
  ["text to shorter text", text, "héé", t.text(3), "héé"],
  ["text to an int", text, "42", t.int(), 42],
  ["text to a decimal", text, "1.50", t.decimal(10, 2), "1.50"],
  ["text to a date", text, "2024-03-10", t.date(), "2024-03-10"],
  ["text to a time", text, "09:30:00.000001", t.time(), "09:30:00.000001"],
  ["text to a UUID", text, UUID, t.uuid(), UUID],
  ["text to JSON", text, '{"a": [1]}', t.json(), { a: [1] }],
  ["text to a list", text, '["[a] b"]', t.list(t.text()), ["[a] b"]],
  ["text to bytes", text, "é", t.bytes(), Uint8Array.of(0xc3, 0xa9)],
  ["a date to an instant", t.date(), "2024-03-10", t.datetime(), MIDNIGHT],
  ["midnight to a date", t.datetime(), MIDNIGHT, t.date(), "2024-03-10"],
  ["a UUID to text", t.uuid(), UUID, text, UUID],
  ["a list to JSON", t.list(t.int()), [1, 2], t.json(), [1, 2]],
];

// The last entry names the databases whose column type says enough to tell.
// biome-ignore format: a table
const REFUSED = [
  ["a fraction to an int", t.float(), 1.5, t.int()],
  ["a bigint that a float would round", t.bigint(), 9007199254740993n, t.float()],
  ["a float with too many places", t.float(), 1.005, t.decimal(10, 2)],
  ["a decimal with too many places", t.decimal(10, 3), "1.005", t.decimal(10, 2)],
  ["a long decimal with too many places", t.decimal(30, 3), "12345678901234567890.005", t.decimal(30, 2)],
  ["a long decimal to a bigint", t.decimal(30, 3), "9007199254740992.005", t.bigint()],
  ["a decimal with too many digits", t.decimal(10, 2), "1234.00", t.decimal(5, 2)],
  ["a decimal that a float would round", t.decimal(30, 20), "0.12345678901234567891", t.float()],
  ["a 2 to a boolean", t.bigint(), 2n, t.boolean()],
  ["text that is too long", text, "abcd", t.text(3)],
  ["text that is too long by its spaces", text, "abc  ", t.text(3)],
  ["words to an int", text, "12 MB", t.int()],
  ["words to a decimal", text, "n/a", t.decimal(10, 2)],
  ["words to a boolean", text, "maybe", t.boolean()],
  ["words to an instant", text, "soon", t.datetime()],
  ["bytes that are no text to text", t.bytes(), Uint8Array.of(0xff, 0xfe), text],
  ["a JSON object to a list", text, '{"a": 1}', t.list(t.int()), ["postgres"]],
  ["words to a UUID", text, "none", t.uuid(), ["sqlite", "postgres"]],
  ["words to JSON", text, "{a}", t.json()],
  ["30 February to a date", text, "2024-02-30", t.date()],
  ["a time of day to a date", t.datetime(), INSTANT, t.date()],
  ["a number to a date", t.int(), 20240310, t.date()],
  ["a date to a number", t.date(), "2024-03-10", t.int()],
];

onEachDatabase((databases) => {
  async function holding(type, value) {
    const { db } = await databases.open();
    const Before = entityOf("Thing", { id, value: type.nullable() });
    await migrate(db, [Before]);
    await db.repository(Before).insertMany([
      { id: 1, value },
      { id: 2, value: null },
    ]);
    const valuesAs = async (entity) =>
      (await db.repository(entity).find({ orderBy: { id: "asc" } })).map((row) => row.value);
    return { db, Before, valuesAs };
  }

  test.each(KEPT)("changing %s keeps the value, up and down", async (_, from, value, to, expected) => {
    const { db, Before, valuesAs } = await holding(from, value);
    const After = entityOf("Thing", { id, value: to.nullable() });
    const { revert } = await migrate(db, [After]);
    expect(await valuesAs(After)).toEqual([expected, null]);
    await revert();
    expect(await valuesAs(Before)).toEqual([value, null]);
  });

  test("text without a zone becomes an instant in UTC, whatever the server's zone", async () => {
    const { db, valuesAs } = await holding(text, "2024-03-10 09:30:00.007");
    const After = entityOf("Thing", { id, value: t.datetime().nullable() });
    const { revert } = await migrate(db, [After]);
    expect(await valuesAs(After)).toEqual([INSTANT, null]);
    await revert();
    expect(await valuesAs(After)).toEqual([INSTANT, null]);
  });

  const refusedHere = REFUSED.filter(([, , , , only]) => only?.includes(databases.dialect) ?? true);
  test.each(refusedHere)("changing %s fails, and changes nothing", async (_, from, value, to) => {
    const { db, Before, valuesAs } = await holding(from, value);
    const before = await structureOf(db);
    const plan = await planSchema(db, [entityOf("Thing", { id, value: to.nullable() })]);
    expect((await rejectionOf(migratorFor(db, plan).up())).code).toBe("MIGRATION_FAILED");
    expect(await structureOf(db)).toEqual(before);
    expect(await valuesAs(Before)).toEqual([value, null]);
  });
});
