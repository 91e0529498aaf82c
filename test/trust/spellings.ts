import { type ColumnType, t } from "rowcast";
import { z } from "zod";
import type { DialectName } from "../support/databases.ts";

/** A column whose cells another program wrote, in spellings that rowcast reads but would not write. */
export interface SpelledColumn {
  readonly type: ColumnType;
  readonly sqlType: string;
  readonly literals: string[];
  /** A value that none of the literals is read as. */
  readonly other: unknown;
  /** No cell may read back as `other`, so writing it may be refused. */
  readonly mayRefuse?: boolean;
}

enum Level {
  Low = 1,
  High = 2,
  Top = 3,
}

const UUID = "0A1B2C3D-0000-4000-8000-00000000000F";
const OTHER_UUID = "00000000-0000-4000-8000-000000000001";
const INSTANT = new Date("2001-02-03T04:05:06.007Z");
const seconds = z.object({ ttl: z.number().transform((count) => count * 1000) });
const codec = z.object({
  at: z.codec(z.number(), z.date(), {
    decode: (count) => new Date(count * 1000),
    encode: (date) => +date / 1000,
  }),
});
const lowerCase = t.custom({ read: (cell) => String(cell).toLowerCase(), write: (text) => text });

const raw = (type: ColumnType, sqlType: string, other: unknown, ...literals: string[]) => ({
  type,
  sqlType,
  other,
  literals,
});
const typed = (type: ColumnType, sqlType: string, other: unknown, ...texts: string[]) =>
  raw(type, sqlType, other, ...texts.map((text) => `'${text}'`));
const text = (type: ColumnType, other: unknown, ...texts: string[]) => typed(type, "text", other, ...texts);

// biome-ignore format: a table
const EVERYWHERE: Record<string, SpelledColumn> = {
  plain: text(t.text(), "other", " a ", ""),
  trimmed: text(t.text().trim(), "other", " a ", "b  "),
  blank: text(t.text().blankAsNull().nullable(), "other", "", "  "),
  missing: text(t.text().nullIf("NA", "-").nullable(), "other", "NA", "-"),
  missing_int: text(t.int().nullIf("NA").default(3), 9, "NA", "3"),
  defaulted: raw(t.int().default(5), "integer", 9, "null", "5"),
  made_default: raw(t.float().default(() => 0.5), "double precision", 9.5, "null", "0.1"),
  absent: raw(t.text().optional().nullable(), "text", "other", "null", "'a'"),
  secret: text(t.text().trim().hidden(), "other", " a"),
  checked: text(t.int().validate(z.number().positive()), 9, "007"),
  whole: text(t.int(), 9, " 42 ", "42.0", "+1"),
  big: text(t.bigint(), 9n, "09007199254740993"),
  fraction: text(t.float(), 9.5, "1e3", "0.10"),
  amount: text(t.decimal(10, 2), "9.50", "1.5", "01.500"),
  flag: text(t.boolean(), false, "YES", "t", "1"),
  words: text(t.boolean({ true: ["ja", "j"], false: "nein" }), false, "JA", "j"),
  calendar_day: text(t.date(), "2001-02-03", "2024-05-05T00:00:00Z", "2024-05-05 00:00:00"),
  formatted: text(t.date("D.M.YYYY"), "2001-02-03", "5.5.2024", "2024-05-05"),
  instant: text(t.datetime(), INSTANT, "2024-05-05 10:00:00", "2024-05-05T12:00:00.123456+02:00"),
  stamp: text(t.timestamp(), "2001-02-03T04:05:06.000007Z", "2024-05-05 10:00:00.120", "2024-05-05T12:00:00+02:00"),
  epoch: raw(t.datetime({ epoch: "s" }), "double precision", new Date(9000), "1700000000.0005", "1"),
  clock: text(t.time(), "01:02:03", "09:30", "09:30:00.500"),
  uuid_text: text(t.uuid(), OTHER_UUID, UUID),
  level_name: text(t.enum(Level), Level.Top, "Low", "HIGH", "2"),
  shade: text(t.enum(["red", "blue"]), "blue", "RED"),
  document: text(t.json(), { b: [1] }, '{ "a" : 1.0,  "a": 2 }', "[1e2, -0.0]", "null"),
  optional_document: text(t.json().nullable(), { b: [1] }, "null", " 1 "),
  transformed: { ...text(t.json(seconds), { ttl: 9000 }, '{"ttl":5}'), mayRefuse: true },
  coded: { ...text(t.json(codec), { at: new Date(9000) }, '{"at":5}'), mayRefuse: true },
  stripped: text(t.json(z.object({ a: z.number() })), { a: 9 }, '{"a":1,"unknown":2}'),
  filled: text(t.json(z.object({ a: z.number().default(1) })), { a: 9 }, "{}"),
  numbers: text(t.list(t.int()), [9], "[ 1, 2.0 ]", '["1"]'),
  instants: text(t.list(t.datetime()), [INSTANT], '["2024-05-05 10:00:00.123456"]'),
  nested: text(t.embedded({ a: t.int() }), { a: 9 }, '{ "a": "1", "unknown": 2 }'),
  lowered: text(lowerCase, "other", "MiXed"),
  anything: text(t.unknown(), "other", " 1 "),
};

// biome-ignore format: a table
const NATIVE: Record<DialectName, Record<string, SpelledColumn>> = {
  sqlite: {
    broken: raw(t.text(), "text", "other", "cast(x'61ff62' as text)", "cast(x'eda080' as text)", "cast(x'610062' as text)"),
    untyped_text: raw(t.text(), "", "other", "1", "1.5"),
    untyped_int: raw(t.int(), "", 9, "'1'", "1.0"),
    untyped_float: raw(t.float(), "", 9.5, "1", "'1.5'"),
    untyped: raw(t.unknown(), "", "other", "1", "1.0", "x'00'", "9007199254740993"),
    text_in_integer: raw(t.boolean(), "integer", false, "'true'", "1"),
    noisy: raw(t.decimal(10, 2), "real", "9.50", "0.30000000000000004"),
    uuid_bytes: raw(t.uuid(), "blob", OTHER_UUID, `x'${UUID.replaceAll("-", "")}'`),
    bytes: raw(t.bytes(), "blob", new Uint8Array([9]), "'\\x00ff'", "x''"),
  },
  postgres: {
    micros: typed(t.datetime(), "timestamptz", INSTANT, "2024-05-05 10:00:00.123456Z"),
    micros_list: typed(t.list(t.datetime()), "timestamptz[]", [INSTANT], '{"2024-05-05 10:00:00.123456Z"}'),
    bounded: typed(t.list(t.int()), "integer[]", [9], "[0:1]={1,2}"),
    unscaled: typed(t.decimal(10, 2), "numeric", "9.50", "1.5", "1.500"),
    numeric_float: typed(t.float(), "numeric", 9.5, "1.50"),
    numeric_int: typed(t.int(), "numeric", 9, "1.00"),
    zero: typed(t.float(), "double precision", 9.5, "-0"),
    single: typed(t.float(), "real", 9.5, "0.1"),
    native_json: typed(t.json(), "json", { b: 1 }, '{ "b" : 2,  "a": 1.0 }', "null"),
    binary_json: typed(t.json().nullable(), "jsonb", { b: 1 }, '{"a": 1.00}', "null"),
    padded: typed(t.text().trim(), "varchar(6)", "other", "a  "),
    bytes: typed(t.bytes(), "bytea", new Uint8Array([9]), "\\x00ff"),
  },
  mysql: {
    micros: typed(t.datetime(), "datetime(6)", INSTANT, "2024-05-05 10:00:00.123456"),
    zero_date: typed(t.date().nullIf("0000-00-00").nullable(), "date", "2001-02-03", "0000-00-00"),
    native_json: typed(t.json().nullable(), "json", { b: 1 }, '{ "b" : 2,  "a": 1.0 }', "null"),
    noisy: raw(t.decimal(10, 2), "double", "9.50", "0.30000000000000004"),
    single: raw(t.float(), "float", 9.5, "0.1"),
    one_bit: raw(t.boolean(), "bit(1)", false, "1"),
    member: typed(t.enum(["red", "blue"]), "enum('RED', 'red ', 'blue') collate utf8mb4_bin", "blue", "RED"),
    twin_codes: raw(t.text(), "varchar(9) character set cp932", "other", "x'8790'", "x'81e0'"),
    bytes: raw(t.bytes(), "varbinary(9)", new Uint8Array([9]), "x'00ff'"),
  },
};

export const spelledColumns = (dialect: DialectName) => ({ ...EVERYWHERE, ...NATIVE[dialect] });
