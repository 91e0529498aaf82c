import { type ColumnType, t } from "rowcast";
import type { DialectName } from "../support/databases.ts";

/** A column that may serve as a key, with SQL literals that are easy to take for each other. */
export interface KeyColumn {
  readonly type: ColumnType;
  readonly sqlType: string;
  readonly literals: string[];
  /** The type reads several stored values as one, so its value may not name a row. */
  readonly isLossy?: boolean;
  /** What the refusal of such a key must name. */
  readonly cure?: string;
}

const quoted = (...texts: string[]) => texts.map((text) => `'${text}'`);
const exact = (type: ColumnType, sqlType: string, literals: string[]) => ({ type, sqlType, literals });
const lossy = (type: ColumnType, sqlType: string, literals: string[], cure?: string) => ({
  ...exact(type, sqlType, literals),
  isLossy: true,
  cure,
});

const UUID = "0a1b2c3d-0000-4000-8000-00000000000f";
const OTHER_UUID = "0a1b2c3d-0000-4000-8000-0000000000aa";
const UUIDS = quoted(UUID, UUID.toUpperCase(), OTHER_UUID.toUpperCase());
const WORDS = quoted("ada", "Ada", "ADA", "adá", "ada ", " ada", "bob", "Bob  ", "", " ", "ß", "ss");
const DECIMALS = quoted("1", "1.0", "1.00", "1.5", "1.50", "10", "0.1");
const DIGITS = quoted("1", "01", "1.0", " 1", "2", "10");
const INTEGERS = ["0", "1", "2", "3", "10", "-1"];
const LARGE = ["1", "2", "9007199254740992", "9007199254740993"];
const FLOATS = ["0.1", "0.3", "0.30000000000000004", "1", "2", "1e21"];
const SINGLES = ["0.1", "0.5", "1", "2", "16777216"];
const HEX = ["", "00", "0000", "61", "41", "6120", "ff", "fe"];
const BLOBS = HEX.map((digits) => `x'${digits}'`);
const instants = (suffix: string, separator = " ") =>
  quoted(
    ...["002", "0025", "002999", "003", "123456"].map(
      (part) => `2024-05-05${separator}10:00:00.${part}${suffix}`,
    ),
  );
const ISO_SPELLINGS = quoted(
  "2024-05-05T10:00:00.000Z",
  "2024-05-05 10:00:00",
  "2024-05-05T12:00:00+02:00",
  "2024-05-06",
);
const blank = t.text().blankAsNull().nullable();

// biome-ignore format: a table
export const KEYS: Record<DialectName, Record<string, KeyColumn>> = {
  sqlite: {
    int: exact(t.int(), "int", INTEGERS),
    bigint: exact(t.bigint(), "bigint", LARGE),
    text: exact(t.text(), "text", WORDS),
    caseBlind: exact(t.text(), "text collate nocase", WORDS),
    padded: exact(t.text(), "text collate rtrim", WORDS),
    digits: exact(t.text(), "text", DIGITS),
    float: exact(t.float(), "real", FLOATS),
    bytes: exact(t.bytes(), "blob", BLOBS),
    timestamp: exact(t.timestamp(), "text", instants("Z", "T")),
    datetime: lossy(t.datetime(), "text", instants("Z", "T"), "t.timestamp()"),
    spelledInstant: lossy(t.timestamp(), "text", ISO_SPELLINGS),
    decimal: lossy(t.decimal(), "text", DECIMALS),
    scaled: lossy(t.decimal(10, 2), "text", DECIMALS),
    numeric: exact(t.decimal(10, 2), "numeric", DECIMALS),
    intAsText: lossy(t.int(), "text", DIGITS),
    untyped: lossy(t.text(), "", ["1", "'1'", "2", "'2.0'", "2.5", "'2.5'"]),
    trimmed: lossy(t.text().trim(), "text", WORDS),
    blank: lossy(blank, "text", WORDS),
    uuid: lossy(t.uuid(), "text", [...UUIDS, `x'${UUID.replaceAll("-", "")}'`]),
    brokenText: lossy(t.text(), "text", ["cast(x'61ff' as text)", "cast(x'61fe' as text)", "'a\ufffd'", "'a'"]),
    shade: lossy(t.enum(["red", "blue"]), "text", quoted("red", "RED", "Blue")),
    replacementCharacter: exact(t.text(), "text", quoted("a\ufffd", "b\ufffd", "a")),
  },
  postgres: {
    int: exact(t.int(), "integer", INTEGERS),
    bigint: exact(t.bigint(), "bigint", LARGE),
    text: exact(t.text(), "text", WORDS),
    caseBlind: exact(t.text(), "citext", WORDS),
    accentBlind: exact(t.text(), "text collate blind", WORDS),
    padded: exact(t.text(), "char(6)", WORDS),
    float: exact(t.float(), "double precision", FLOATS),
    single: exact(t.float(), "real", SINGLES),
    bytes: exact(t.bytes(), "bytea", HEX.map((digits) => `'\\x${digits}'`)),
    timestamp: exact(t.timestamp(), "timestamptz", instants("Z")),
    datetime: lossy(t.datetime(), "timestamptz", instants("Z"), "t.timestamp()"),
    decimal: exact(t.decimal(), "numeric", DECIMALS),
    scaled: lossy(t.decimal(10, 2), "text", DECIMALS),
    intAsText: lossy(t.int(), "text", DIGITS),
    trimmed: lossy(t.text().trim(), "text", WORDS),
    blank: lossy(blank, "text", WORDS),
    uuid: lossy(t.uuid(), "text", UUIDS),
    nativeUuid: exact(t.uuid(), "uuid", UUIDS),
    interval: exact(t.text(), "interval", quoted("1 day", "24 hours", "1 mon", "30 days", "1 hour")),
    shade: lossy(t.enum(["red", "blue"]), "text", quoted("red", "RED", "Blue")),
  },
  mysql: {
    int: exact(t.int(), "integer", INTEGERS),
    bigint: exact(t.bigint(), "bigint", LARGE),
    text: exact(t.text(), "varchar(9) collate utf8mb4_bin", WORDS),
    caseBlind: exact(t.text(), "varchar(9) collate utf8mb4_general_ci", WORDS),
    accentBlind: exact(t.text(), "varchar(9) collate utf8mb4_unicode_ci", WORDS),
    latin: exact(t.text(), "varchar(9) character set latin1", WORDS),
    digits: exact(t.text(), "varchar(9)", DIGITS),
    float: exact(t.float(), "double", FLOATS),
    single: exact(t.float(), "float", SINGLES),
    bytes: exact(t.bytes(), "varbinary(9)", BLOBS),
    timestamp: exact(t.timestamp(), "datetime(6)", instants("")),
    datetime: lossy(t.datetime(), "datetime(6)", instants(""), "t.timestamp()"),
    decimal: exact(t.decimal(), "decimal(10, 3)", DECIMALS),
    scaled: lossy(t.decimal(10, 2), "varchar(9)", DECIMALS),
    intAsText: lossy(t.int(), "varchar(9)", DIGITS),
    trimmed: lossy(t.text().trim(), "varchar(9) collate utf8mb4_bin", WORDS),
    blank: lossy(blank, "varchar(9) collate utf8mb4_bin", WORDS),
    uuid: lossy(t.uuid(), "char(36) collate utf8mb4_bin", UUIDS),
    shade: lossy(t.enum(["red", "blue"]), "varchar(9) collate utf8mb4_bin", quoted("red", "RED", "Blue")),
  },
};

/** What the columns above need in a new database. */
export const KEY_PREREQUISITES: Record<DialectName, string[]> = {
  sqlite: [],
  postgres: [
    "create extension citext",
    "create collation blind (provider = icu, locale = 'und-u-ks-level1', deterministic = false)",
  ],
  mysql: [],
};

/** Inserts those of the rows that the table's unique keys allow. */
export function insertDistinct(dialect: DialectName, table: string, rows: unknown[][]): string {
  const values = `into ${table} values ${rows.map((row) => `(${row})`)}`;
  return dialect === "mysql" ? `insert ignore ${values}` : `insert ${values} on conflict do nothing`;
}
