import { mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { PACKAGE_ROOT, Workspace } from "./run.ts";

const ORDERS =
  'Zip;Unit price;"a""*/\u2028";zip;;constructor\n00501;3,75;x;1;y;\n10001;12,00;z;2;w;2024-03-05\n';

test("inspect shows what was detected, and each column's type and samples", async () => {
  const { code, stdout } = await new Workspace({ "a.csv": "sku;qty\n00501;1\nb;n/a\n" }).rowcast(
    "inspect",
    "a.csv",
  );
  expect(code).toBe(0);
  expect(stdout).toMatch(/^csv, .*delimiter ";", header on line 1, 2 rows\n/);
  expect(stdout).toMatch(/\nsku +text +no +00501 \| b\n/);
  expect(stdout).toMatch(/\nnote: Column "qty" is text.* --null/);
});

test("the class that inspect prints reads its file, whatever the headings", async () => {
  const workspace = new Workspace({ "a.csv": ORDERS });
  const { stdout } = await workspace.rowcast("inspect", "a.csv", "--class", "Order");
  expect(stdout).toContain('unitPrice: t.decimal(4, 2).named("Unit price"),');
  mkdirSync(join(workspace.folder, "node_modules"));
  symlinkSync(PACKAGE_ROOT, join(workspace.folder, "node_modules/rowcast"));
  workspace.write({
    "order.mjs": stdout,
    "read.mjs": `import { tryReadRows } from "rowcast/files";
      import { Order } from "./order.mjs";
      const { items, issues } = await tryReadRows(Order, "a.csv");
      console.log(JSON.stringify([issues, Object.values(items[1])]));`,
  });
  expect(JSON.parse((await workspace.node("read.mjs")).stdout)).toEqual([
    [],
    ["10001", "12.00", "z", 2, "w", "2024-03-05"],
  ]);
});

test("--create takes stdin and a file as one import, makes the SQLite file, and obeys the readers' flags", async () => {
  const workspace = new Workspace({ "b.csv": "day,qty\n05/04/2024,NA\n" }, "sqlite:new.db");
  const running = workspace.rowcast(
    "import",
    "-",
    "b.csv",
    "-t",
    "sale",
    "--create",
    "--date-order",
    "dmy",
    "--null",
    "NA",
  );
  running.child.stdin.end("day,qty\n03/04/2024,1\n");
  expect(await running).toMatchObject({ code: 0, stderr: "Imported 2 rows into the new table sale.\n" });
  expect((await workspace.rowcast("query", "select * from sale", "--csv")).stdout).toBe(
    "day,qty\n2024-04-03,1\n2024-04-05,\n",
  );
});
