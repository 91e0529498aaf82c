import fc from "fast-check";
import { DataTable, mapRows, t, toTable, tryMapRows } from "rowcast";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { z } from "zod";
import { thrownBy } from "../support/failure.ts";

const read = (type, cell) => mapRows(type, new DataTable(["c"], [[cell]]))[0];
const issuesOf = (type, cell) => tryMapRows(type, new DataTable(["c"], [[cell]])).issues;
const written = (type, value) => toTable(type, [value]).rows[0][0];
const bytes = (...values) => new Uint8Array(values);

enum Level {
  Low = 10,
  High = 20,
}

// biome-ignore format: a table of types, the cells they read, and the cells they refuse
const cases = [
  ["text", t.text(), [[" a ", " a "], [4711, "4711"], [1e21, "1000000000000000000000"], [1e-7, "0.0000001"], [2n ** 64n, "18446744073709551616"]], [true, bytes(1), new Date(0), Number.NaN, {}]],
  ["text(2)", t.text(2), [["😀😀", "😀😀"]], ["abc", 123]],
  ["int", t.int(), [[42, 42], [" 42 ", 42], ["42.0", 42], ["+7", 7], ["-0", 0], [-0, 0], [5n, 5], ["9007199254740991", 9007199254740991]], [1.5, "", " ", "-", "0x10", "12a", "1e3", "1,000", 2n ** 53n + 1n, "9007199254740993", 2 ** 53, true]],
  ["bigint", t.bigint(), [["9007199254740993", 9007199254740993n], [7, 7n], [" -1.00", -1n]], [2 ** 53, 1.5, "", "0b1"]],
  ["float", t.float(), [["1e3", 1000], [".5", 0.5], ["-12.25", -12.25], [3n, 3], ["0.33333333333333333333", 1 / 3], ["9007199254740992", 2 ** 53]], ["", "0x10", "Infinity", "1e999", "1e-999", Number.NaN, 2n ** 53n + 1n, "9007199254740993", "1.2.3", "."]],
  ["decimal", t.decimal(), [["12345678901234.000000000789", "12345678901234.000000000789"], ["01.50", "1.50"], [1e-7, "0.0000001"], ["-0.0", "0.0"], ["1.5E+3", "1500"]], ["", "1,5", "1e99999", Number.POSITIVE_INFINITY]],
  ["decimal(10, 2)", t.decimal(10, 2), [[1.5, "1.50"], ["1.500", "1.50"], [2328.600000000004, "2328.60"], [0.1 + 0.7, "0.80"], [-0.05, "-0.05"], [-1e-9, "0.00"], ["-0.00", "0.00"], ["007.10", "7.10"], [3n, "3.00"], [0.9999992, "1.00"], [99999999.99, "99999999.99"]], ["1.005", 1.005, 1.000002, "2328.600000000004", "123456789", 1e8, 99999999.9999999]],
  ["decimal(3)", t.decimal(3), [["12.0", "12"], [0, "0"], ["0", "0"]], ["1.5", 1000]],
  ["boolean", t.boolean(), [["false", false], ["0", false], [" YES ", true], ["t", true], [1, true], [0n, false], [bytes(0), false], [bytes(1), true]], ["maybe", 2, "", -1, bytes(2), bytes(0, 1)]],
  ["boolean with words", t.boolean({ true: "ja", false: ["nein", ""] }), [["JA", true], ["", false], [1, true]], ["yes"]],
  ["date", t.date(), [["2024-02-29", "2024-02-29"], ["2021-01-01 00:00:00", "2021-01-01"], ["2021-01-01T00:00:00.000+05:30", "2021-01-01"], [new Date(0), "1970-01-01"]], ["2023-02-30", "1900-02-29", "2021-01-01 00:00:01", "2021-01-01 00:00:00.0001", "01/02/2024", "2024-1-2", "0000-00-00", 20240102, new Date(1)]],
  ["date(DD.MM.YYYY)", t.date("DD.MM.YYYY"), [["31.12.2021", "2021-12-31"], ["2021-12-31", "2021-12-31"]], ["12.31.2021", "31x12x2021"]],
  ["date(YYYYMMDD)", t.date("YYYYMMDD"), [[20240102, "2024-01-02"]], [20241302]],
  ["date(D MMM YY)", t.date("D MMM YY"), [["3 Sept 77", "1977-09-03"]], ["3 Foo 77"]],
  ["datetime", t.datetime(), [["2024-03-10 09:30:00", new Date(1710063000000)], ["2024-03-10T09:30:00.0079Z", new Date(1710063000007)], ["2024-03-10 15:00:00+05:30", new Date(1710063000000)], [" 2024-03-10T02:30-07 ", new Date(1710063000000)], ["1970-01-02", new Date(86400000)], ["0001-01-01T00:00:00Z", new Date(-62135596800000)]], [1710063000, "2023-02-30T00:00:00Z", "2024-03-10T24:00:00Z", "2024-03-10T09:30:60Z", "2024-03-10T09:30:00.Z", "2024-03-10T09:30:00+5", "March 10, 2024", "", new Date(Number.NaN)]],
  ["datetime in seconds", t.datetime({ epoch: "s" }), [[1.001, new Date(1001)], ["-5", new Date(-5000)], ["1970-01-01T00:00:09Z", new Date(9000)]], [1710063000000, "soon"]],
  ["timestamp", t.timestamp(), [["2024-05-05 10:00:00.123456", "2024-05-05T10:00:00.123456Z"], ["2024-05-05 12:00:00.120000+02", "2024-05-05T10:00:00.120Z"], ["2024-05-05 10:00:00.000", "2024-05-05T10:00:00Z"], ["1900-01-01 05:21:10+05:21:10", "1900-01-01T00:00:00Z"]], [5, "infinity"]],
  ["time", t.time(), [["09:30", "09:30:00"], ["23:59:59.999999", "23:59:59.999999"], ["09:30:00.000000", "09:30:00"]], ["24:00:00", "9:30", "09:30:00+02", 930]],
  ["uuid", t.uuid(), [["0A1B2C3D-0000-4000-8000-00000000FFFF", "0a1b2c3d-0000-4000-8000-00000000ffff"], [new Uint8Array(16).fill(17), "11111111-1111-1111-1111-111111111111"]], ["0a1b2c3d", bytes(1)]],
  ["a numeric enum", t.enum(Level), [[20, 20], ["20", 20], [20n, 20], ["High", 20], [" low", 10]], [0, "30", "Medium", "toString"]],
  ["an enum whose members differ by case", t.enum(["mb", "MB", "kb"]), [["MB", "MB"], ["KB", "kb"]], ["Mb"]],
  ["json", t.json(), [['"12"', "12"], ["[]", []], [{ a: 1 }, { a: 1 }], [12, 12], ["[0.10000000000000001]", [0.1]], ['["9007199254740993"]', ["9007199254740993"]]], ["{", "", '{"id":9007199254740993}', "[1e999]", `${"[".repeat(600)}${"]".repeat(600)}`]],
  ["json with a schema", t.json(z.object({ a: z.number() })), [['{"a":1}', { a: 1 }]], ['{"a":"1"}']],
  ["bytes", t.bytes(), [[Buffer.from([1, 255]), bytes(1, 255)], ["\\x01fF", bytes(1, 255)], ["\\x", bytes()]], ["01ff", "\\x0", 1]],
  ["a list", t.list(t.int().nullable()), [["[1,null]", [1, null]], ["{1,NULL}", [1, null]], [["3"], [3]], ["{}", []]], ["[1.5]", "1", "{1,", '{"a":1}']],
  ["a list of text", t.list(t.text()), [['{a,"b \\"c\\"","NULL",""}', ["a", 'b "c"', "NULL", ""]]], ["{NULL}"]],
  ["a list of long numbers", t.list(t.decimal()), [["[12345678901234.000000000789, 1.5]", ["12345678901234.000000000789", "1.5"]]], []],
  ["a list of JSON", t.list(t.json()), [['["12", {"a":1}]', ["12", { a: 1 }]]], ["[9007199254740993]"]],
  ["unknown", t.unknown(), [[" 1", " 1"], [5n, 5n]], []],
];

describe.each(cases)("%s", (_name, type, accepted, refused) => {
  test("reads its cells exactly", () => {
    for (const [cell, value] of accepted) expect(read(type, cell)).toStrictEqual(value);
  });

  test("refuses the others, and NULL", () => {
    for (const cell of [...refused, null]) expect(issuesOf(type, cell), String(cell)).toHaveLength(1);
  });

  test("reads back what it writes", () => {
    for (const [, value] of accepted) expect(read(type, written(type, value))).toStrictEqual(value);
  });
});

test("instants agree with Date over all four-digit years", () => {
  const instants = fc.integer({ min: -62167219200000, max: 253402300799999 }).map((ms) => new Date(ms));
  fc.assert(
    fc.property(instants, (date) => {
      expect(written(t.datetime(), date)).toBe(date.toISOString());
      expect(read(t.datetime(), date.toISOString())).toEqual(date);
    }),
    { seed: 1, numRuns: 5000 },
  );
});

test.each([
  ["America/Denver", 420],
  ["Asia/Kolkata", -330],
])("dates and instants are the same in %s", (zone, offset) => {
  vi.stubEnv("TZ", zone);
  onTestFinished(() => vi.unstubAllEnvs());
  expect(new Date(0).getTimezoneOffset()).toBe(offset);
  expect(read(t.datetime(), "2024-03-10 09:30:00").getTime()).toBe(1710063000000);
  expect(written(t.datetime(), new Date(1710063000007))).toBe("2024-03-10T09:30:00.007Z");
  expect(read(t.date(), new Date(1710028800000))).toBe("2024-03-10");
  expect(written(t.date(), "2024-03-10")).toBe("2024-03-10");
});

test("short numeric text gives the float that Number gives", () => {
  const texts = fc.stringMatching(/^-?\d{1,9}\.\d{1,9}$/);
  fc.assert(
    fc.property(texts, (text) => Object.is(read(t.float(), text), Number(text))),
    { seed: 2, numRuns: 5000 },
  );
});

describe("modifiers", () => {
  test("return a new type", () => {
    const strict = t.int();
    expect(read(strict.nullable(), null)).toBeNull();
    expect(issuesOf(strict, null)[0].message).toBe('Row 0, column "c": expected a whole number, got NULL');
  });

  test("a default stands in for NULL only where NULL is not allowed", () => {
    expect(read(t.decimal(4, 2).default("1.5"), null)).toBe("1.50");
    expect(
      read(
        t
          .int()
          .default(() => 3)
          .nullable(),
        null,
      ),
    ).toBeNull();
    expect(issuesOf(t.int().default(1.5), null)[0].expected).toBe("a default that is a whole number");
  });

  test("rows do not share a mutable default", () => {
    const [a, b] = mapRows(t.json().default({ tags: [] }), new DataTable(["c"], [[null], [null]]));
    expect(a).toEqual({ tags: [] });
    expect(a.tags).not.toBe(b.tags);
  });

  test("trim, nullIf and blankAsNull act before conversion", () => {
    expect(read(t.text(1).trim(), " a ")).toBe("a");
    expect(read(t.int().nullIf("NA").nullable(), " NA ")).toBeNull();
    expect(read(t.text().blankAsNull().nullable(), "  ")).toBeNull();
    expect(written(t.text().blankAsNull().nullable(), "  ")).toBeNull();
    expect(issuesOf(t.int().nullIf("NA"), "NA")).toHaveLength(1);
  });

  test("validate checks the converted value", () => {
    const type = t.int().validate(z.number().min(5, "too small"));
    expect(read(type, "5")).toBe(5);
    expect(issuesOf(type, "4")[0].message).toContain('got "4" (too small)');
  });

  test("what a custom converter throws becomes an issue", () => {
    const url = t.custom({ read: (cell) => new URL(String(cell)), write: String });
    expect(read(url, "https://example.com/a").pathname).toBe("/a");
    expect(issuesOf(url, "nope")[0].message).toContain("Invalid URL");
  });

  test("a hidden value appears in no issue, even through a converter's message", () => {
    const leaky = t.custom({ read: (cell) => JSON.parse(String(cell)), write: String }).hidden();
    const issues = issuesOf(leaky, "hunter2");
    expect(issues[0].value).toBe("[hidden]");
    expect(JSON.stringify(issues)).not.toContain("hunter2");
  });
});

describe("writing", () => {
  test("gives the stored forms", () => {
    expect(written(t.datetime(), new Date(1710063000007))).toBe("2024-03-10T09:30:00.007Z");
    expect(written(t.json(), "12")).toBe('"12"');
    expect(written(t.list(t.bigint()), [2n ** 63n])).toBe('["9223372036854775808"]');
    expect(written(t.list(t.bytes()), [bytes(1)])).toBe('["\\\\x01"]');
    expect(written(t.boolean({ true: "Y", false: "N" }), false)).toBe("N");
  });

  test("refuses what would not come back", () => {
    const cycle = {};
    cycle.self = cycle;
    for (const value of [{ a: Number.NaN }, [undefined], { a: 1n }, new Map(), { at: new Date(0) }, cycle]) {
      expect(thrownBy(() => written(t.json(), value)).code).toBe("MAPPING_FAILED");
    }
    expect(thrownBy(() => written(t.text(), "\ud800")).message).toContain("surrogate");
    expect(thrownBy(() => written(t.list(t.int()), "[1]")).message).toContain("a list");
  });
});

test.each([
  ["a scale above the precision", () => t.decimal(2, 3)],
  ["an empty enum", () => t.enum([])],
  ["a format without a day", () => t.date("MM/YYYY")],
  ["a format that would misread ISO dates", () => t.date("YYYY-DD-MM")],
  ["a format with no fixed widths", () => t.date("YYYYMD")],
  ["a format too long to compile", () => t.date(`M/D${"/".repeat(40_000)}YY`)],
  ["a negative position", () => t.int().at(-1)],
  ["a text version", () => t.text().version()],
  ["a word for both true and false", () => t.boolean({ true: "x", false: "X" })],
  ["a list of an uncalled type", () => t.list(t.int)],
])("%s is an invalid definition", (_name, define) => {
  expect(thrownBy(define).code).toBe("INVALID_DEFINITION");
});
