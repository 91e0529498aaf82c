import fc from "fast-check";
import { type ColumnType, type Database, defineEntity, t } from "rowcast";
import { planSchema } from "rowcast/schema";

/** A column type with random values for it, many of them at its edges. */
interface Column {
  readonly type: ColumnType;
  readonly values: fc.Arbitrary<unknown>;
  /** Where every database orders the type alike: a value's place in that order. */
  readonly rank?: (value: never) => number | bigint | string;
}

const pad = (digits: bigint | number, length: number) => String(digits).padStart(length, "0");
const itself = (value: number | bigint | string) => value;

/** Within MySQL's years, and around the hours that Denver's clocks skipped and repeated. */
const instants = fc.oneof(
  ...[
    ["1000-01-01T00:00:00Z", "9999-12-31T23:59:59.999Z"],
    ["1969-12-31T23:59:58Z", "1970-01-01T00:00:02Z"],
    ["2024-03-10T01:00:00Z", "2024-03-10T11:00:00Z"],
    ["2024-11-03T00:00:00Z", "2024-11-03T10:00:00Z"],
  ].map(([min, max]) => fc.date({ min: new Date(min), max: new Date(max), noInvalidDate: true })),
);
const days = instants.map((date) => date.toISOString().slice(0, 10));
const fractions = fc.constantFrom("", ".007", ".000001", ".123456", ".999999");
const stamps = fc.tuple(instants, fractions).map(([date, rest]) => date.toISOString().slice(0, 19) + rest);

/** Neighbours that a float cannot tell apart are among them. */
const units = (digits: bigint) =>
  fc.oneof(
    fc.bigInt(1n - 10n ** digits, 10n ** digits - 1n),
    fc.bigInt(-120n, 120n),
    fc.bigInt(1n, 4n).map((step) => 10n ** digits - step),
  );

function decimal(precision: number, scale: number): Column {
  const values = units(BigInt(precision)).map((count) => {
    const digits = pad(count < 0n ? -count : count, scale + 1);
    return `${count < 0n ? "-" : ""}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
  });
  return { type: t.decimal(precision, scale), values, rank: (text: string) => BigInt(text.replace(".", "")) };
}

/** PostgreSQL cannot store NUL in text. */
export const texts = fc.oneof(
  fc.string({ unit: "binary", maxLength: 12 }).map((text) => text.replaceAll("\0", "")),
  fc.constantFrom("", " ", "NULL", "null", "007", "1e3", "2024-01-01", "\\x00", '{"a"}', "a  ", "\r\n", "😀"),
);
const floats = fc.double({ noNaN: true, noDefaultInfinity: true }).map((n) => n + 0);
const record = <T>(members: { [K in keyof T]: fc.Arbitrary<T[K]> }) =>
  fc.record(members, { noNullPrototype: true });

/** A planned table gives `t.int()` 32 bits on the servers. test/repository has the whole range, in a wider column. */
// biome-ignore format: a table
export const COLUMNS: Record<string, Column> = {
  text: { type: t.text(), values: texts },
  short: { type: t.text(12), values: texts },
  int: { type: t.int(), values: fc.oneof(fc.integer(), fc.integer({ min: -2, max: 2 })), rank: itself },
  bigint: { type: t.bigint(), values: fc.oneof(fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n), units(18n)), rank: itself },
  float: { type: t.float(), values: floats, rank: itself },
  money: decimal(10, 2),
  wide: decimal(38, 10),
  boolean: { type: t.boolean(), values: fc.boolean(), rank: Number },
  words: { type: t.boolean({ true: "ja", false: "nein" }), values: fc.boolean() },
  date: { type: t.date(), values: days, rank: itself },
  formatted: { type: t.date("DD.MM.YYYY"), values: days, rank: itself },
  datetime: { type: t.datetime(), values: instants, rank: Number },
  epochMs: { type: t.datetime({ epoch: "ms" }), values: instants, rank: Number },
  epochS: { type: t.datetime({ epoch: "s" }), values: instants, rank: Number },
  timestamp: { type: t.timestamp(), values: stamps.map((text) => `${text}Z`), rank: (text: string) => text.slice(0, -1) },
  time: { type: t.time(), values: stamps.map((text) => text.slice(11)), rank: itself },
  uuid: { type: t.uuid(), values: fc.uuid() },
  level: { type: t.enum([-1, 9, 10]), values: fc.constantFrom(-1, 9, 10), rank: itself },
  shade: { type: t.enum(["red", "it's", "7"]), values: fc.constantFrom("red", "it's", "7") },
  bytes: { type: t.bytes(), values: fc.uint8Array({ maxLength: 6 }) },
  custom: { type: t.custom({ read: (cell) => new URL(cell), write: String, sqlType: "text" }), values: fc.webUrl().map((url) => new URL(url)) },
  json: { type: t.json(), values: fc.oneof(texts, floats, fc.boolean(), fc.array(texts), record({ a: floats, "": fc.constant(null) })) },
  textList: { type: t.list(t.text().nullable()), values: fc.array(fc.option(texts), { maxLength: 3 }) },
  instantList: { type: t.list(t.datetime()), values: fc.array(instants, { maxLength: 3 }) },
  bigList: { type: t.list(t.bigint()), values: fc.array(units(18n), { maxLength: 3 }) },
  grid: { type: t.list(t.list(t.int())), values: fc.array(fc.array(fc.integer(), { maxLength: 2 }), { maxLength: 3 }) },
  embedded: { type: t.embedded({ at: t.datetime(), note: t.text() }), values: record({ at: instants, note: texts }) },
};

/** Creates the table that rowcast plans for an entity, and gives its repository. */
export async function createTable(db: Database, entity) {
  for (const statement of (await planSchema(db, [entity])).up) await db.script(statement);
  return db.repository(entity);
}

/** An entity with these columns, all nullable, and random rows for it. */
export function randomEntity(columns: Record<string, Column>, seed: number, count: number) {
  const each = (pick) => Object.fromEntries(Object.entries(columns).map(([name, one]) => [name, pick(one)]));
  const entity = defineEntity(class {}, {
    table: "sample",
    columns: { id: t.int().key(), ...each(({ type }) => type.nullable()) },
  });
  const rows = fc
    .sample(record(each(({ values }) => fc.option(values))), { seed, numRuns: count })
    .map((row, id) => Object.assign(new entity(), { id }, row));
  return { entity, rows };
}
