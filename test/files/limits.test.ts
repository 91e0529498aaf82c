import { t } from "rowcast";
import { readRows, readTable, tryReadRows } from "rowcast/files";
import { expect, test } from "vitest";
import { rejectionOf } from "../support/failure.ts";
import { csv, row, workbook } from "./sources.ts";

async function* endless(start: string, repeated: string) {
  yield start;
  const piece = repeated.repeat(65_536 / repeated.length);
  while (true) yield piece;
}

test.each([
  ["an endless cell", () => endless("a\n", "x"), "limits.cellSize"],
  ["an endless quote", () => endless('a\n"', "x\n"), "closing quote"],
  ["an endless row", () => endless("a\n", ","), "limits.columns"],
  ["an endless header", () => endless("", "a;"), "limits.columns"],
])("%s is refused under the default limits", async (_, source, words) => {
  const error = await rejectionOf(readTable(source()));
  expect(error.code).toBe("LIMIT_EXCEEDED");
  expect(error.message).toContain(words);
});

test("endless bad rows end at the limit on issues, with those found so far", async () => {
  const error = await rejectionOf(
    tryReadRows({ a: t.int() }, endless("a\n", "x\n"), { limits: { issues: 50 } }),
  );
  expect(error.code).toBe("LIMIT_EXCEEDED");
  expect(error.issues).toHaveLength(50);
});

test.each([
  ["CSV", async () => csv("a,b,c\r\nx,y,12345\r\n")],
  ["a sheet", () => workbook(row("a", "b", "c") + row("x", "y", "12345"))],
])("in %s, a limit lets through exactly what it states", async (_, make) => {
  const file = await make();
  expect(await readTable(file, { limits: { cellSize: 5, columns: 3, rowSize: Infinity } })).toHaveLength(1);
  await expect(readTable(file, { limits: { cellSize: 4 } })).rejects.toThrow(/line 2 .*limits\.cellSize/);
  await expect(readTable(file, { limits: { columns: 2 } })).rejects.toThrow(/Line 1 .*limits\.columns/);
  await expect(readTable(file, { limits: { rowSize: 6 } })).rejects.toThrow("limits.rowSize");
});

test("a workbook that unpacks too large is refused, also if it lies about its size", async () => {
  const file = await workbook(row("a") + " ".repeat(2_000_000), { shared: [`<t>${"x".repeat(5000)}</t>`] });
  await expect(readTable(file, { limits: { unpackedSize: 1_000_000 } })).rejects.toThrow(
    "limits.unpackedSize",
  );
  await expect(readTable(file, { limits: { sharedTextSize: 4000 } })).rejects.toThrow(
    "limits.sharedTextSize",
  );
  await expect(readTable(file, { limits: { rowSize: 500_000 } })).rejects.toThrow("limits.rowSize");
  // The last entry of the zip's directory is the sheet, with its unpacked size 24 bytes in.
  file.writeUInt32LE(100, file.lastIndexOf("PK\x01\x02") + 24);
  await expect(readTable(file, { limits: { unpackedSize: 1_000_000 } })).rejects.toThrow("too many bytes");
});

test.each([
  [{ limits: { cellsize: 1 } }],
  [{ limits: { columns: 0 } }],
  [{ delimiter: '"' }],
  [{ range: "F15:A5" }],
  [{ sheet: 0 }],
  [{ dateorder: "dmy" }],
])("the options %j are refused before the file is opened", async (options) => {
  await expect(readRows(t.int(), "absent.csv", options as never)).rejects.toMatchObject({
    code: "INVALID_OPTION",
  });
});
