import { DataTable, iterateRows, mapRow, pivot, t, tryMapRows } from "rowcast";
import { expect, test } from "vitest";

// At this length, anything quadratic outlasts the test's timeout.
const LENGTH = 500_000;
const long = (unit) => unit.repeat(LENGTH / unit.length);

const runs = ["1", "0", "9.", " ", "-", "e", "\\", '"', "{", "[", "[1:2]", "{a,", ":00", "a\u0301\u0316"];
const starts = ["", "1.", "1e", "\\x", '{"', '["', "2024-01-01 00:00:00.", "00:00:00."];
const hostile = starts.flatMap((start) => runs.map((run) => `${start}${long(run)}!`));

test.each([
  ["text(9)", t.text(9)],
  ["int", t.int()],
  ["bigint", t.bigint()],
  ["float", t.float()],
  ["decimal", t.decimal()],
  ["decimal(9, 2)", t.decimal(9, 2)],
  ["boolean", t.boolean()],
  ["date", t.date("D MMM YYYY")],
  ["datetime", t.datetime({ epoch: "s" })],
  ["timestamp", t.timestamp()],
  ["time", t.time()],
  ["uuid", t.uuid()],
  ["enum", t.enum([1, 2])],
  ["json", t.json()],
  ["bytes", t.bytes()],
  ["list", t.list(t.text())],
  ["embedded", t.embedded({ a: t.int() })],
])("%s refuses long malformed text", (_name, type) => {
  const { items, issues } = tryMapRows(
    { c: type },
    hostile.map((c) => ({ c })),
  );
  expect(items).toEqual([]);
  expect(Math.max(...issues.map(({ message }) => message.length))).toBeLessThan(700);
});

test("long text that is well formed is read", () => {
  const read = (type, c) => mapRow(type, { c });
  expect(read(t.int(), `${long("0")}7.${long("0")}`)).toBe(7);
  expect(read(t.decimal(3, 1), `1.5${long("0")}`)).toBe("1.5");
  expect(read(t.float(), `0.${long("3")}`)).toBe(1 / 3);
  expect(read(t.date(), `2024-01-01 00:00:00.${long("0")}`)).toBe("2024-01-01");
  expect(read(t.time(), `10:00:00.5${long("0")}`)).toBe("10:00:00.500");
  expect(read(t.list(t.text()), `{"${long("\\\\")}"}`)[0]).toHaveLength(LENGTH / 2);
  expect(read(t.list(t.bigint()), `[${long("9007199254740993   ,")}1]`)).toHaveLength(LENGTH / 20 + 1);
});

test("a bigint may have as many digits as PostgreSQL's numeric, and no more", () => {
  const { items, issues } = tryMapRows(t.bigint(), [
    { c: `-1${"0".repeat(131_071)}` },
    { c: "1".repeat(131_073) },
  ]);
  expect(items).toEqual([-(10n ** 131_071n)]);
  expect(issues[0].expected).toBe("a whole number of at most 131072 digits");
});

test("long column names are matched and printed", () => {
  const names = ["ID", ...runs.map(long), `a${long("\u0301\u0316")}`];
  const table = new DataTable(names, [names.map(() => 1)]);
  expect(mapRow({ id: t.int() }, table.row(0))).toEqual({ id: 1 });
  expect(String(table).split("\n")).toHaveLength(3);
});

test("many names are pivoted and iterated", () => {
  const rows = Array.from({ length: 50_000 }, (_, id) => [id, `name${id}`, id]);
  const items = pivot({ name7: t.int().nullable() }, new DataTable(["id", "k", "v"], rows), {
    name: "k",
    value: "v",
    by: "id",
  });
  expect(items.slice(6, 9)).toEqual([{ name7: null }, { name7: 7 }, { name7: null }]);
  const wide = Object.fromEntries(rows.map(([id, name]) => [name, id]));
  expect([...iterateRows({ name7: t.int() }, [wide, { name7: 1, ...wide }].values())]).toEqual([
    { name7: 7 },
    { name7: 7 },
  ]);
});
