import fc from "fast-check";
import { nest, t } from "rowcast";
import { readRows, readTable, streamRows, tryReadRows } from "rowcast/files";
import { describe, expect, test } from "vitest";
import { rejectionOf } from "../support/failure.ts";
import { collect, csv, inPieces, number, row, workbook } from "./sources.ts";

const stock = { item: t.text(), qty: t.int() };
/** `/` separates lines. */
const lines = (text: string) => csv(`${text.replaceAll(" / ", "\n")}\n`);
const read = (text: string, options?, target: object = stock) =>
  tryReadRows(target as typeof stock, lines(text), options);
const naming = (option: string) => expect.stringContaining(option);
const [A, B] = [
  { item: "a", qty: 10 },
  { item: "b", qty: 20 },
];

async function tableWithNotes(source, options = {}) {
  const notes = [];
  const table = await readTable(source, { ...options, onNote: (note) => notes.push(note) });
  return { columns: table.columns, rows: table.rows, notes };
}

test.each([
  "item,qty / a,10 / Total,7 / b,20",
  "item,qty / a,10 / b,20 / TotalEnergies,30",
  "item,qty / a,10 / b,20 / Total Wine,31",
  "item,qty / a,10 / b,20 / c,30",
  "item,qty / a,10 / b,20 / ,31",
  "qty,item / 1,a / 2,b / 3,",
  "item,qty / item,1 / qty,2",
])("an ordinary file is read whole, with no note: %s", async (text) => {
  const { items, issues, notes } = await read(text);
  expect([items.length, issues, notes]).toEqual([text.split(" / ").length - 1, [], []]);
});

describe("rows above the header", () => {
  test("titles get a note, which every reader passes on", async () => {
    const file = lines("Stock / Printed today /  / item,qty / a,10");
    const heard = [];
    const onNote = (note) => heard.push(note);
    const { notes } = await tryReadRows(stock, file, { onNote });
    await readRows(stock, file, { onNote, header: 4 });
    await collect(streamRows(stock, file, { onNote }));
    await readTable(file, { onNote });
    expect(notes).toMatchObject([{ kind: "skipped", line: 1, lastLine: 2, option: "header" }]);
    expect(heard).toEqual(Array(4).fill(notes[0]));
  });

  test("a row that fits the target is never a title", async () => {
    const target = { ...stock, note: t.text().optional() };
    const { issues } = await read("item,qty / a,1 / b,2 / item,qty,note / c,3,x", {}, target);
    expect(issues.map(({ line }) => line)).toEqual([2, 3]);
    expect((await read("a,1 / item,qty / b,2")).issues).toMatchObject([{ line: 1 }]);
    expect((await read("a,1 / item,qty / b,20", { header: 2 })).items).toEqual([B]);
  });

  test("an empty file has a note", async () => {
    expect((await read("")).notes).toMatchObject([{ message: naming("empty") }]);
  });
});

test("rows under a later header with other columns are issues, until the first header returns", async () => {
  const { items, issues } = await read(
    "low,high / 1,2 / High,Low / 4,3 / low,high / 5,6",
    {},
    { low: t.int(), high: t.int() },
  );
  expect(items).toEqual([
    { low: 1, high: 2 },
    { low: 5, high: 6 },
  ]);
  expect(issues.map(({ line }) => line)).toEqual([3, 4, 5]);
});

test("by position, a first row that shows nothing is ambiguous, and one with a bad number is data", async () => {
  const target = { item: t.text().at(0), qty: t.int().nullable().at(1) };
  expect((await rejectionOf(read("Ann, / Bob,5 / Cy,6", {}, target))).code).toBe("FILE_AMBIGUOUS");
  expect((await read("Ann,1.5 / Bob,5", {}, target)).issues).toMatchObject([{ line: 1 }]);
  expect((await tableWithNotes(lines("Ann,4 / Bob,5"))).notes).toMatchObject([{ option: "header" }]);
});

test("a heading may be a number", async () => {
  const file = "Sales;; / ;2022;2023 / N;1;2";
  expect((await read(file, {}, { sold: t.int().named("2022") })).items).toEqual([{ sold: 1 }]);
  expect((await readTable(lines(file))).columns).toEqual(["A", "2022", "2023"]);
});

describe("a header of several rows", () => {
  const GROUPED = "region,sales, / ,qty,price / N,1,2";

  test("is joined, with a note, where one row would lose a column", async () => {
    const sheet = row("region", "sales") + row("<c/>", "qty", "price") + row("N", number(1), number(2));
    for (const file of [lines(GROUPED), await workbook(sheet, { merged: ["B1:C1", "A1:A2"] })]) {
      const { columns, rows, notes } = await tableWithNotes(file);
      expect([columns, rows.length]).toEqual([["region", "sales qty", "sales price"], 1]);
      expect(notes).toMatchObject([{ option: "headerRows", line: 1, lastLine: 2 }]);
      const target = { region: t.text(), salesQty: t.int(), price: t.int() };
      expect(await readRows(target, file)).toEqual([{ region: "N", salesQty: 1, price: 2 }]);
    }
  });

  test.each([
    ["item,qty / ,pieces / a,10", t.text()],
    ["item,qty / name,(pieces) / a,10", t.text()],
    ["item,qty / name,pieces / a,10", t.int()],
  ])("is otherwise an issue that names headerRows: %s", async (text, qty) => {
    const target = { item: t.text(), qty };
    expect((await read(text, {}, target)).issues).toMatchObject([{ line: 2, message: naming("headerRows") }]);
    const joined = await read(`Title / ${text}`, { headerRows: 2 }, target);
    expect(joined).toMatchObject({ items: [{ item: "a" }], issues: [], notes: [{ line: 1, lastLine: 1 }] });
  });

  test("may have three rows", async () => {
    const file = lines(",2023,,2024, / ,H1,H2,H1,H2 / shop,kg,kg,kg,kg / a,1,2,3,4");
    const { columns, notes } = await tableWithNotes(file, { headerRows: 3 });
    expect([columns, notes]).toEqual([["shop", "2023 H1 kg", "2023 H2 kg", "2024 H1 kg", "2024 H2 kg"], []]);
  });
});

describe("totals", () => {
  test.each([
    ["Total,30", 1],
    ["Grand total:,99", 1],
    ["Summe,30", 1],
    [",30", 1],
    ["Total North,30", 1],
    ["Total,30 /  / Printed today", 2],
    ["Subtotal,30 / Total,30", 2],
    ["End of report", 1],
  ])("%s is an issue that names footer", async (end, footer) => {
    const text = `item,qty / a,10 / b,20 / ${end}`;
    const { items, issues } = await read(text);
    expect(items).toEqual([A, B]);
    expect(issues).toMatchObject(Array(footer).fill({ message: naming(`footer: ${footer}`) }));
    expect(await read(text, { footer })).toMatchObject({
      items,
      issues: [],
      notes: [{ option: "footer", line: 4 }],
    });
  });

  test("footer: false keeps the row, and so does readTable, with a note", async () => {
    const text = "item,qty / a,10 / b,20 / Total,30";
    expect(await read(text, { footer: false })).toMatchObject({ items: { length: 3 }, notes: [] });
    expect(await tableWithNotes(lines(text))).toMatchObject({
      rows: { length: 3 },
      notes: [{ option: "footer" }],
    });
  });

  test("a sum is known at the end of a long stream", async () => {
    const file = csv(`item;qty\n${"a;1.000,25 €\nb;-0,5 €\n".repeat(5000)};4.998.750,00 €\n`);
    const rows = streamRows({ item: t.text(), qty: t.decimal() }, inPieces(file, 9999));
    await expect(collect(rows)).rejects.toThrow(/^Line 10002.*footer: 1/);
  });

  test("a subtotal among the rows is an issue, or a note if it could be a firm", async () => {
    expect((await read("item,qty / a,10 / b,20 / Subtotal,30 / c,1")).issues).toMatchObject([{ line: 4 }]);
    const { notes } = await read("item,qty / a,10 / b,20 / Total,30 / c,1");
    expect(notes).toMatchObject([{ option: "footer", line: 4 }]);
  });

  test("a remark set apart from the table is not data, even if it fits", async () => {
    const target = { item: t.text(), qty: t.int().nullable() };
    expect((await read("item,qty / a,10 /  / Printed today", {}, target)).issues).toMatchObject([
      { line: 4 },
    ]);
    expect((await read('item,qty / "a / b",10 / c,', {}, target)).issues).toEqual([]);
  });

  test("a totals row that a workbook declares is left out", async () => {
    const file = await workbook(row("item", "qty") + row("a", number(10)) + row("Mean", number(10)), {
      parts: {
        "xl/worksheets/_rels/0.xml.rels":
          '<Relationships><Relationship Type="x/table" Target="../t.xml"/></Relationships>',
        "xl/t.xml": '<table ref="A1:B3" totalsRowCount="1"/>',
      },
    });
    expect(await tryReadRows(stock, file)).toMatchObject({
      items: [A],
      notes: [{ option: "footer", line: 3 }],
    });
    expect(await readRows(stock, file, { footer: 1 })).toEqual([A]);
    expect(await readRows(stock, file, { footer: false })).toHaveLength(2);
  });
});

test("merged cells have their value, but a merged title or heading stays one cell", async () => {
  const sheet =
    row("Report") +
    row("region", "item", "<c/>", "kind") +
    row("N", "a") +
    row("<c/>", "b", "<c/>", "c") +
    row("<c/>", "d");
  const file = await workbook(sheet, { merged: ["A1:D1", "B2:C2", "A3:A4", "B3:D3"] });
  expect((await readTable(file)).toRecords()).toEqual([
    { region: "N", item: "a", kind: "a" },
    { region: "N", item: "b", kind: "c" },
    { region: null, item: "d", kind: null },
  ]);
});

describe("several sheets", () => {
  const file = () =>
    workbook(
      {
        Cover: row("Read me"),
        May: row("item", "qty") + row("a", number(10)),
        June: row("Title") + row("Qty", "Item") + row(number(20), "b") + row("x", "c"),
        Old: row("item", "qty") + row("z", number(1)),
      },
      { hidden: ["Old"] },
    );

  test("those that also fit are named in a note", async () => {
    const { items, notes } = await tryReadRows(stock, await file());
    expect([items, notes]).toMatchObject([[A], [{ option: "sheet", message: naming("June, Old") }]]);
    expect((await tryReadRows(stock, await file(), { sheet: "May" })).notes).toEqual([]);
  });

  test('"*" reads each by its own header, and an issue names its sheet', async () => {
    const { items, issues, notes } = await tryReadRows(stock, await file(), { sheet: "*" });
    expect(items).toEqual([A, B]);
    expect(issues).toMatchObject([{ sheet: "June", line: 4, message: naming('Sheet "June"') }]);
    expect(notes.map(({ sheet }) => sheet)).toEqual(["Cover", "Old", "June"]);
    expect((await readTable(await file(), { sheet: "*" })).rows).toEqual([
      ["a", 10],
      ["b", 20],
      ["c", "x"],
    ]);
  });
});

test("a nest is read from an untidy file", async () => {
  const target = nest({ shop: t.text().key() }, { lines: [stock] });
  const file = lines("Stock / shop,lines_item,lines_qty / N,a,10 / N,b,20 / Total,,30");
  expect(await tryReadRows(target, file)).toMatchObject({
    items: [{ shop: "N", lines: [A, B] }],
    issues: [{ line: 5 }],
    notes: [{ line: 1 }],
  });
});

describe("files built from known rows", () => {
  const sale = { region: t.text(), item: t.text(), qty: t.int(), price: t.decimal(12, 2), day: t.date() };
  const aSale = fc.record({
    region: fc.constantFrom("North", "South", "Öst"),
    item: fc.constantFrom("tea", "Total", "item", "a, b", "00501"),
    qty: fc.oneof(
      fc.integer({ min: 1, max: 30 }),
      fc.integer({ min: 1, max: 30 }).map((n) => n * 1000),
    ),
    cents: fc.integer({ min: -500_000, max: 500_000 }),
    day: fc.integer({ min: 0, max: 3000 }).map((days) => Date.UTC(2020, 0, 1 + days)),
  });
  const aLayout = fc.record({
    titles: fc.subarray([["Sales"], ["Printed", "today"], []]),
    secondHeader: fc.constantFrom(undefined, undefined, "above", "units"),
    total: fc.constantFrom(undefined, undefined, "Total", "Gesamt", ""),
    joined: fc.constantFrom(undefined, undefined, "same", "swapped", "wider"),
    locale: fc.constantFrom("en-US", "en-GB", "de", "fr", "es"),
    dateStyle: fc.constantFrom("short", "long"),
    givesLocale: fc.boolean(),
    format: fc.constantFrom(",", ";", "\t", "xlsx", "merged"),
  });

  /** The file, and the line of each sale in it. */
  async function untidyFile(sales, { titles, secondHeader, total, joined, locale, dateStyle, format }) {
    const spelled = (value, places) => value.toLocaleString(locale, { minimumFractionDigits: places });
    const dates = new Intl.DateTimeFormat(locale, { dateStyle, timeZone: "UTC" });
    const grid = [...titles];
    if (secondHeader === "above") grid.push(["", "", "Amounts", "", ""]);
    grid.push(Object.keys(sale));
    if (secondHeader === "units") grid.push(["", "", "pieces", "EUR", ""]);
    let arrange = (cells) => cells;
    const merged = [];
    const saleLines = sales.map(({ region, item, qty, cents, day }, at) => {
      const startsPart = joined !== undefined && at === 2;
      if (startsPart) {
        if (joined === "swapped") arrange = ([first, second, ...rest]) => [second, first, ...rest];
        grid.push([...arrange(Object.keys(sale)), ...(joined === "wider" ? ["note"] : [])]);
      }
      const isMerged = format === "merged" && at === 1 && region === sales[0].region;
      if (isMerged) merged.push(`A${grid.length}:A${grid.length + 1}`);
      return grid.push(
        arrange([isMerged ? "" : region, item, spelled(qty, 0), spelled(cents / 100, 2), dates.format(day)]),
      );
    });
    const sum = (name) => sales.reduce((all, each) => all + each[name], 0);
    if (total !== undefined)
      grid.push([total, "", spelled(sum("qty"), 0), spelled(sum("cents") / 100, 2), ""]);
    const quoted = (cell) => (cell.includes(format) ? `"${cell}"` : cell);
    const file =
      format.length === 1
        ? csv(grid.map((cells) => cells.map(quoted).join(format)).join("\n"))
        : await workbook(grid.map((cells) => row(...cells.map((cell) => cell || "<c/>"))).join(""), {
            merged,
          });
    return { file, saleLines };
  }

  test("each row is read exactly or named in an issue, and nothing else is read", {
    timeout: 60_000,
  }, async () => {
    const target = { ...sale, day: t.date().nullable(), note: t.text().optional() };
    let wholeReads = 0;
    const property = fc.asyncProperty(
      fc.array(aSale, { minLength: 2, maxLength: 6 }),
      aLayout,
      async (sales, layout) => {
        const { file, saleLines } = await untidyFile(sales, layout);
        const { items, issues, notes } = await tryReadRows(
          target,
          file,
          layout.givesLocale ? { locale: layout.locale } : {},
        );
        const expected = sales
          .filter((_, at) => !issues.some(({ line }) => line === saleLines[at]))
          .map(({ cents, day, ...rest }) => ({
            ...rest,
            price: (cents / 100).toFixed(2),
            day: new Date(day).toISOString().slice(0, 10),
          }));
        expect(items).toMatchObject(expected);
        if (layout.titles.some(({ length }) => length > 0))
          expect(notes).toContainEqual(expect.objectContaining({ kind: "skipped" }));
        if (layout.givesLocale && layout.joined === undefined) expect(items).toHaveLength(sales.length);
        if (items.length === sales.length) wholeReads++;
      },
    );
    await fc.assert(property, { seed: 1, numRuns: 200 });
    expect(wholeReads).toBeGreaterThan(50);
  });
});
