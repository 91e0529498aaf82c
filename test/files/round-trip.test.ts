import { join } from "node:path";
import fc from "fast-check";
import { type ColumnType, t } from "rowcast";
import { readRows, writeRows } from "rowcast/files";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { temporaryFolder } from "../support/temporary.ts";

const AWKWARD = [
  ..."\"',;|\t\r\n =+-@<&_é😀\0\x1a\ufeff\u00a0\uffff",
  "\r\n",
  "_x000D_",
  "sep=;",
  "00501",
  "1,5",
  "-5",
  "NULL",
];
const text = fc.oneof(
  fc.array(fc.constantFrom(...AWKWARD), { maxLength: 5 }).map((parts) => parts.join("")),
  fc.string({ unit: "binary", maxLength: 12 }),
);
const between = (min: string, max: string) =>
  fc.date({ min: new Date(min), max: new Date(max), noInvalidDate: true });
const instant = fc.oneof(
  between("0000-01-01T00:00:00Z", "9999-12-31T23:59:59.999Z"),
  between("1899-12-28T00:00:00Z", "1900-03-03T00:00:00Z"),
  between("1969-01-01T00:00:00Z", "2040-01-01T00:00:00Z"),
);
const fraction = fc.constantFrom("", ".007", ".123456", ".000000001");
const digits = (most: number) =>
  fc
    .nat(most)
    .chain((size) => fc.bigInt(0n, 10n ** BigInt(size) - 1n))
    .map(String);
const decimal = (wholePlaces: number, places: fc.Arbitrary<number>) =>
  fc.tuple(fc.boolean(), digits(wholePlaces), digits(20), places).map(([negative, whole, rest, scale]) => {
    const size = scale === 0 ? whole : `${whole}.${rest.padEnd(scale, "0").slice(0, scale)}`;
    return negative && /[1-9]/.test(size) ? `-${size}` : size;
  });
const json = fc.oneof(
  text,
  fc.integer(),
  fc.boolean(),
  fc.array(text),
  fc.record({ a: text, b: fc.constant(null) }, { noNullPrototype: true }),
);

const TYPES: Record<string, [ColumnType, fc.Arbitrary<unknown>]> = {
  text: [t.text(), text],
  int: [t.int(), fc.oneof(fc.maxSafeInteger(), fc.integer())],
  bigint: [t.bigint(), fc.oneof(fc.bigInt(), fc.bigInt(-(10n ** 17n), 10n ** 17n))],
  float: [
    t.float(),
    fc.oneof(fc.double({ noNaN: true, noDefaultInfinity: true }), decimal(3, fc.constant(3)).map(Number)),
  ],
  money: [t.decimal(20, 2), decimal(18, fc.constant(2))],
  thousandths: [t.decimal(6, 3), decimal(3, fc.constant(3))],
  decimal: [t.decimal(), decimal(20, fc.constantFrom(0, 1, 3, 3, 18))],
  boolean: [t.boolean(), fc.boolean()],
  words: [t.boolean({ true: "ja", false: "nein" }), fc.boolean()],
  date: [t.date(), instant.map((date) => date.toISOString().slice(0, 10))],
  formatted: [t.date("DD.MM.YYYY"), instant.map((date) => date.toISOString().slice(0, 10))],
  datetime: [t.datetime(), instant],
  epoch: [t.datetime({ epoch: "s" }), instant],
  timestamp: [
    t.timestamp(),
    fc.tuple(instant, fraction).map(([date, rest]) => `${date.toISOString().slice(0, 19)}${rest}Z`),
  ],
  time: [
    t.time(),
    fc.tuple(instant, fraction).map(([date, rest]) => date.toISOString().slice(11, 19) + rest),
  ],
  uuid: [t.uuid(), fc.uuid()],
  enum: [t.enum(["=a", "", "b c", 1.234, -2]), fc.constantFrom("=a", "", "b c", 1.234, -2)],
  json: [t.json(), json],
  bytes: [t.bytes(), fc.uint8Array({ maxLength: 8 })],
  list: [t.list(t.text().nullable()), fc.array(fc.option(text), { maxLength: 3 })],
  embedded: [
    t.embedded({ id: t.int(), name: t.text() }),
    fc.record({ id: fc.integer(), name: text }, { noNullPrototype: true }),
  ],
  custom: [
    t.custom({ read: (cell) => new Set(String(cell)), write: (set) => [...set].join("") }),
    text.map((each) => new Set(each)),
  ],
  unknown: [t.unknown(), text],
};

const tables = fc
  .uniqueArray(fc.tuple(fc.constantFrom(...Object.keys(TYPES)), fc.boolean()), {
    minLength: 1,
    maxLength: 4,
    selector: ([name]) => name,
  })
  .chain((columns) => {
    const values = columns.map(([name, nullable]) => [
      name,
      nullable ? fc.option(TYPES[name]![1], { freq: 2 }) : TYPES[name]![1],
    ]);
    return fc.tuple(
      fc.constant(columns),
      fc.array(fc.record(Object.fromEntries(values), { noNullPrototype: true }), { maxLength: 6 }),
    );
  });

describe.each([
  ["UTC", 0, 1],
  ["America/Denver", 420, 2],
  ["Asia/Kolkata", -330, 3],
])("in the time zone %s", (zone, offset, seed) => {
  beforeAll(() => void vi.stubEnv("TZ", zone));
  afterAll(() => void vi.unstubAllEnvs());

  test.each([
    ["rows.csv", {}],
    ["rows.tsv", { lineEnd: "\r\n", bom: true }],
    ["comma.csv", { decimal: "," }],
    ["rows.xlsx", {}],
  ] as const)("every column type reads back from %s as it was written", async (name, options) => {
    expect(new Date("2024-01-15T00:00:00Z").getTimezoneOffset()).toBe(offset);
    const path = join(temporaryFolder(), name);
    await fc.assert(
      fc.asyncProperty(tables, async ([columns, items]) => {
        const shape = Object.fromEntries(
          columns.map(([name, nullable]) => [name, nullable ? TYPES[name]![0].nullable() : TYPES[name]![0]]),
        );
        await writeRows(shape, items as never[], path, options);
        expect(await readRows(shape, path)).toEqual(items);
      }),
      { seed, numRuns: 80 },
    );
  });
});
