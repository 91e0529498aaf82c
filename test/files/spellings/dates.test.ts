import { t } from "rowcast";
import { readRows, streamRows, tryReadRows } from "rowcast/files";
import { expect, test } from "vitest";
import { rejectionOf } from "../../support/failure.ts";
import { collect, csv } from "../sources.ts";

const day = t.date().named("when");
const column = (...values: string[]) => csv(`id;when\n${values.map((value) => `1;${value}\n`).join("")}`);

test.each([
  ["2021-12-31", "2021-12-31"],
  ["2021/3/4", "2021-03-04"],
  ["20210304", "2021-03-04"],
  ["2021年3月4日", "2021-03-04"],
  ["31.12.2021", "2021-12-31"],
  ["31. 12. 2021", "2021-12-31"],
  ["5/19/2006 0:00:00", "2006-05-19"],
  ["5/19/2006 12:00 AM", "2006-05-19"],
  ["1/21/77", "1977-01-21"],
  ["1/21/69", "1969-01-21"],
  ["1/21/68", "2068-01-21"],
  ["04/04/2024", "2024-04-04"],
  ["3 Apr 2024", "2024-04-03"],
  ["03-APR-24", "2024-04-03"],
  ["Sept. 3rd, 2024", "2024-09-03"],
  ["Wednesday, April 3, 2024", "2024-04-03"],
])("%s is %s", async (spelling, expected) => {
  expect(await readRows(day, column(spelling))).toEqual([expected]);
});

test.each([
  "Aug. 1981",
  "Aug-81",
  "August 1981",
  "08/1981",
  "1981",
  "1981-08",
  "30.02.2023",
  "13/13/2020",
  "3 Foo 2024",
  "25/4/2024 10:30",
  "45385",
])("%s is not a date", async (spelling) => {
  expect((await tryReadRows(day, column(spelling))).issues).toMatchObject([{ line: 2, value: spelling }]);
});

test.each([
  ["5/19/2006 3:05 PM", "2006-05-19T15:05:00Z"],
  ["19.5.2006 12:00:01,25", "2006-05-19T12:00:01.250Z"],
  ["May 19, 2006 at 12:30\u202fam", "2006-05-19T00:30:00Z"],
  ["2006-05-19T03:05:00 PM", "2006-05-19T15:05:00Z"],
  ["2006-05-19 9:00", "2006-05-19T09:00:00Z"],
  ["Fri, 19 May 2006 10:00:00 +0200", "2006-05-19T08:00:00Z"],
])("%s is the instant %s", async (spelling, expected) => {
  expect(await readRows(t.timestamp().named("when"), column(spelling))).toEqual([expected]);
});

test("a time of day may have AM or PM, but no zone by name", async () => {
  const { items, issues } = await tryReadRows(
    t.time().named("when"),
    column("9:30", "12:15 AM", "3 p.m.", "13:00 PM", "25:00"),
  );
  expect(items).toEqual(["09:30:00", "00:15:00", "15:00:00"]);
  expect(issues.map(({ value }) => value)).toEqual(["13:00 PM", "25:00"]);
  await expect(readRows(t.datetime().named("when"), column("5/19/2006 3:05 PM EST"))).rejects.toThrow(
    "Line 2",
  );
});

test("a date further down decides the order", async () => {
  const file = column("03/04/2024", "25/04/2024");
  expect(await readRows(day, file)).toEqual(["2024-04-03", "2024-04-25"]);
  expect(await collect(streamRows(day, file))).toEqual(["2024-04-03", "2024-04-25"]);
  expect(await readRows(day, column("03/04/2024", "04/25/2024"))).toEqual(["2024-03-04", "2024-04-25"]);
});

test("another column decides the order", async () => {
  expect(await readRows({ a: t.date(), b: t.date() }, csv("a,b\n03/04/2024,25/04/2024\n"))).toEqual([
    { a: "2024-04-03", b: "2024-04-25" },
  ]);
});

test("with nothing that decides, the error names dateOrder", async () => {
  const file = column("2024-01-20", "03/04/05");
  const error = await rejectionOf(readRows(day, file));
  expect(error.code).toBe("FILE_AMBIGUOUS");
  expect(error.message).toMatch(/^Line 3.*dateOrder \("dmy" or "mdy"\)/);
  expect(await readRows(day, file, { dateOrder: "dmy" })).toEqual(["2024-01-20", "2005-04-03"]);
  expect(await readRows(day, file, { dateOrder: "mdy" })).toEqual(["2024-01-20", "2005-03-04"]);
  expect(await readRows(day, file, { dateOrder: "ymd" })).toEqual(["2024-01-20", "2003-04-05"]);
});

test("shortened ISO is not taken for a day-first date", async () => {
  await expect(readRows(day, column("24-04-25"))).rejects.toThrow('("dmy" or "ymd")');
});

test("a date in the other order is an issue, not a second reading", async () => {
  const { items, issues } = await tryReadRows(day, column("25/04/2024", "04/26/2024"));
  expect(items).toEqual(["2024-04-25"]);
  expect(issues).toMatchObject([{ line: 3, expected: "a date with the day first, as on line 2" }]);
});

test("a column's own format, or its epoch, needs no evidence", async () => {
  expect(await readRows(t.date("MM/DD/YYYY").named("when"), column("03/04/2024"))).toEqual(["2024-03-04"]);
  expect(await readRows(t.datetime({ epoch: "s" }).named("when"), column("20210304"))).toEqual([
    new Date(20_210_304_000),
  ]);
});

test("a day number in CSV, whose date system is unknown, is refused with its cure", async () => {
  await expect(readRows(day, column("45385"))).rejects.toThrow("format the column as dates");
});

test("an instant as JavaScript prints it is read by its offset", async () => {
  const printed = column("Tue Mar 05 2024 14:30:00 GMT+0100 (Central European Standard Time)");
  expect(await readRows(t.datetime().named("when"), printed)).toEqual([new Date("2024-03-05T13:30:00Z")]);
});
