import { DataRow, DataTable, MappingError, t } from "rowcast";
import { describe, expect, test } from "vitest";
import { thrownBy } from "../support/failure.ts";

// biome-ignore format: a small table
const settings = () => new DataTable(["Name", "Value"], [["NA", "VA"], ["NC", "1"], ["NC", "2"]]);

test("a table gives its columns, rows, length and records", () => {
  const table = settings();
  expect(table.columns).toEqual(["Name", "Value"]);
  expect(table.rows[1]).toEqual(["NC", "1"]);
  expect(table.length).toBe(3);
  expect(table.toRecords()[2]).toStrictEqual({ Name: "NC", Value: "2" });
  expect([...table].map((row) => row.index)).toEqual([0, 1, 2]);
});

test("fromRecords takes every key, and an absent one is NULL", () => {
  const table = DataTable.fromRecords(new Set([{ a: 1 }, { b: 2, a: undefined }, { b: 3, a: 4 }]));
  expect(table.columns).toEqual(["a", "b"]);
  expect(table.rows).toEqual([
    [1, null],
    [null, 2],
    [4, 3],
  ]);
});

test("duplicate names survive by position, and are ambiguous by name", () => {
  const table = new DataTable(["id", "id"], [[1, 2]]);
  const row = table.row(0);
  expect([row.get(0), row.get(1), row.has("id")]).toEqual([1, 2, true]);
  for (const byName of [() => row.get("id"), () => row.toRecord(), () => table.toRecords()])
    expect(thrownBy(byName).code).toBe("AMBIGUOUS_COLUMN");
});

test("columns named like the members of every object are plain data", () => {
  const names = ["__proto__", "constructor", 'a"b', "a\nb"];
  const [record] = new DataTable(names, [[{ polluted: true }, 2, 3, 4]]).toRecords();
  expect(Object.getPrototypeOf(record)).toBe(Object.prototype);
  expect(Object.keys(record)).toEqual(names);
  expect(DataTable.fromRecords([record, {}]).rows).toEqual([
    [{ polluted: true }, 2, 3, 4],
    [null, null, null, null],
  ]);
});

describe("a row", () => {
  test("finds a cell by the matching rule, and converts it on request", () => {
    const row = settings().row(1);
    expect(row).toBeInstanceOf(DataRow);
    expect([row.get("name"), row.get("Value"), row.get("Value", t.int())]).toEqual(["NC", "1", 1]);
    expect(row.toRecord()).toEqual({ Name: "NC", Value: "1" });
    expect([row.has("VALUE"), row.has("other")]).toEqual([true, false]);
  });

  test("names the cell that does not convert", () => {
    const error = thrownBy(() => settings().row(2).get("name", t.int()));
    expect(error).toBeInstanceOf(MappingError);
    expect(error.message).toBe('Row 2, column "Name": expected a whole number, got "NC"');
  });

  test("suggests the nearest column", () => {
    expect(thrownBy(() => settings().row(0).get("Vaule")).message).toBe(
      'There is no column "Vaule". The row set has: Name, Value. Did you mean "Value"?',
    );
  });
});

describe("as text", () => {
  test("columns are aligned, with numbers to the right", () => {
    const table = new DataTable(
      ["id", "name"],
      [
        [7, "日本"],
        [120n, null],
        [null, "Ogg"],
      ],
    );
    expect(String(table).split("\n")).toEqual([
      "  id  name",
      "----  ----",
      "   7  日本",
      " 120  NULL",
      "NULL  Ogg",
    ]);
  });

  test("a cell cannot break its line or drive the terminal", () => {
    expect(String(new DataTable(["a"], [["x\n\u001b[2J"]])).split("\n")[2]).toBe("x\\n\\u001b[2J");
  });

  test("bytes, dates and parsed JSON keep their value", () => {
    const table = new DataTable(["a"], [[new Uint8Array([1, 255])], [new Date(0)], [{ n: 2n }]]);
    expect(String(table).split("\n").slice(2)).toEqual(["\\x01ff", "1970-01-01T00:00:00.000Z", '{"n":"2"}']);
  });
});

const cycle = {};
cycle.self = cycle;

test.each([
  ["no columns", () => new DataTable(), "INVALID_ARGUMENT"],
  ["a column that is not text", () => new DataTable([1], []), "INVALID_ARGUMENT"],
  ["a short row", () => new DataTable(["a", "b"], [[1]]), "INVALID_ARGUMENT"],
  ["records as rows", () => new DataTable(["a"], [{ a: 1 }]), "INVALID_ARGUMENT"],
  ["arrays as records", () => DataTable.fromRecords([[1]]), "INVALID_ARGUMENT"],
  ["null as a record", () => DataTable.fromRecords([null]), "INVALID_ARGUMENT"],
  ["no records", () => DataTable.fromRecords(), "INVALID_ARGUMENT"],
  ["a row past the end", () => settings().row(3), "INVALID_ARGUMENT"],
  ["a row by name", () => settings().row("length"), "INVALID_ARGUMENT"],
  ["a column past the end", () => settings().row(0).get(2), "MISSING_COLUMN"],
  ["no column", () => settings().row(0).get(), "MISSING_COLUMN"],
  ["has() without a name", () => settings().row(0).has(), "INVALID_ARGUMENT"],
  ["an uncalled type", () => settings().row(0).get("Name", t.int), "INVALID_DEFINITION"],
  ["printing a cell that contains itself", () => String(new DataTable(["a"], [[cycle]])), "INVALID_VALUE"],
])("%s is refused", (_name, call, code) => {
  expect(thrownBy(call).code).toBe(code);
});
