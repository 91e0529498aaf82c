import { readdirSync, readFileSync } from "node:fs";
import { t } from "rowcast";
import { readRows, readTable, tryReadRows } from "rowcast/files";
import { describe, expect, test } from "vitest";
import { samplePath, withoutSamples } from "../support/samples.ts";

const sum = (values: readonly (number | null)[]) =>
  values.reduce<number>((total, value) => total + (value ?? 0), 0);

describe.skipIf(withoutSamples("the public sample files"))("public sample files", () => {
  test("every csv-spectrum file reads as its JSON", async () => {
    const files = readdirSync(samplePath("csv-spectrum", "csvs"));
    expect(files).toHaveLength(11);
    for (const file of files) {
      const expected = readFileSync(
        samplePath("csv-spectrum", "json", file.replace(".csv", ".json")),
        "utf8",
      );
      expect((await readTable(samplePath("csv-spectrum", "csvs", file))).toRecords(), file).toEqual(
        JSON.parse(expected),
      );
    }
  });

  test("grouped totals, a code with a leading zero, a nameless column and an empty last row", async () => {
    const path = samplePath("csv", "FY09_EDU_Recipients_by_State.csv");
    const states = await readRows({ code: t.text(), total: t.int() }, path);
    expect(states).toHaveLength(52);
    expect(states[0]).toEqual({ code: "01", total: 12426 });
    expect(sum(states.map(({ total }) => total))).toBe(506914);
    expect((await readTable(path)).columns.at(-1)).toBe("TOTAL");
  });

  test("American dates with a time of midnight", async () => {
    const items = await readRows(
      { totalCost: t.decimal(12, 2), shipDate: t.date() },
      samplePath("csv", "ks_1033_data.csv"),
    );
    expect(items).toHaveLength(1575);
    expect(items[0]).toEqual({ totalCost: "499.00", shipDate: "2006-05-19" });
    expect(sum(items.map(({ totalCost }) => Number(totalCost.replace(".", ""))))).toBe(412682462);
  });

  test("NA as NULL, and Yes as true", async () => {
    const penguin = { mass: t.int().nullable().named("Body Mass (g)"), clutchCompletion: t.boolean() };
    const penguins = await readRows(penguin, samplePath("csv", "penguins_raw.csv"), { nullValues: ["NA"] });
    expect(penguins).toHaveLength(344);
    expect(sum(penguins.map(({ mass }) => mass))).toBe(1437000);
    expect(penguins.filter(({ mass }) => mass === null)).toHaveLength(2);
    expect(penguins.filter(({ clutchCompletion }) => clutchCompletion)).toHaveLength(308);
  });

  test("two-digit years, and months without a day as issues", async () => {
    const path = samplePath("csv", "cabinet-turnover.csv");
    const { items, issues } = await tryReadRows(
      { president: t.text(), startDate: t.date(), endDate: t.date() },
      path,
    );
    expect(items[0]).toEqual({ president: "Carter", startDate: "1977-01-21", endDate: "1977-09-23" });
    const starts = issues.filter(({ column }) => column === "start_date");
    expect(starts).toHaveLength(8);
    expect(starts[0]).toMatchObject({ line: 58, value: "Aug. 1981" });
    expect(issues.filter(({ column }) => column === "end_date")).toHaveLength(32);
    expect(await readTable(path)).toHaveLength(379);
  });

  test("a table between notes is read by its range; without one, the notes below are issues", async () => {
    const person = { name: t.text(), age: t.int(), hasKids: t.boolean(), dateOfBirth: t.date() };
    const path = samplePath("xlsx", "deaths.xlsx");
    const people = await readRows(person, path, { range: "A5:F15" });
    expect(people).toHaveLength(10);
    expect(people[0]).toEqual({ name: "David Bowie", age: 69, hasKids: true, dateOfBirth: "1947-01-08" });
    const { items, issues } = await tryReadRows(person, path);
    expect(items).toEqual(people);
    expect([...new Set(issues.map(({ line }) => line))]).toEqual([16, 17, 18, 19]);
  });

  test("blank cells are NULL, and blank rows are skipped", async () => {
    const pair = { x: t.int().nullable(), y: t.text().nullable() };
    const read = (sheet: string) => readRows(pair, samplePath("xlsx", "blanks.xlsx"), { sheet });
    expect(await read("different_rows")).toEqual([
      { x: null, y: "a" },
      { x: 1, y: null },
    ]);
    expect(await read("same_row_first")).toEqual([{ x: 1, y: "a" }]);
    expect(await read("same_row_middle")).toEqual([
      { x: 1, y: "a" },
      { x: 2, y: "b" },
    ]);
  });

  test("LibreOffice's five date formats give one day", async () => {
    const table = await readTable(samplePath("xlsx", "dates-1900-LibreOffice.xlsx"), { header: false });
    expect(table.rows).toEqual([Array(5).fill(new Date("2000-01-01T00:00:00Z"))]);
  });

  test("inline strings", async () => {
    const requirement = { nn: t.int(), id: t.text(), outlineNumber: t.text() };
    expect(await readRows(requirement, samplePath("xlsx", "inlineStr.xlsx"))).toEqual([
      { nn: 1, id: "RQ11610", outlineNumber: "1." },
    ]);
  });

  test("mixed cells in a 1904 workbook: the fitting sheet is found, and what is no date is an issue", async () => {
    const when = t.datetime().nullable().named("maybe a datetime?");
    const { items, issues } = await tryReadRows(when, samplePath("xlsx", "type-me.xlsx"));
    expect(items).toEqual([
      null,
      new Date("2016-05-23"),
      new Date("2016-04-28T11:30Z"),
      new Date("2012-01-02"),
    ]);
    expect(issues.map(({ line, value }) => [line, value])).toEqual([
      [5, true],
      [6, "cabbage"],
      [7, 4.3],
    ]);
  });
});
