import { existsSync } from "node:fs";
import { join } from "node:path";
import { DataTable } from "rowcast";
import { readTable, writeTable } from "rowcast/files";
import { expect, test } from "vitest";
import { onEachDatabase } from "../support/databases.ts";
import { Workspace } from "./run.ts";
import { shop } from "./shop.ts";

const MIXED = `sku;price;shelf_id
a;3,75;1
b;cheap;top
a;1,00;1
c;2,50;9
d;-1,00;
e;1.234;
`;

onEachDatabase((databases) => {
  test("the table's columns give the types, and its numbering carries on after the file's keys", async () => {
    const { db, rows, workspace } = await shop(databases, {
      "p.csv": "ID;SKU;Price;Added\n7;00501;3,75;03/04/2024\n9;b;1.234,55;25/04/2024\n",
    });
    expect(await workspace.rowcast("import", "p.csv", "--table", "product")).toEqual({
      code: 0,
      stdout: "",
      stderr: "Imported 2 rows into product.\n",
    });
    await db.execute("insert into product (sku, price) values ('c', 0.25)");
    expect(await rows("id, sku, price, stock, added")).toEqual([
      "7 00501 3.75 5 2024-04-03",
      "9 b 1234.55 5 2024-04-25",
      "10 c 0.25 5 ",
    ]);
  });

  test("one bad row keeps all out, and every bad cell and broken constraint is listed by line", async () => {
    const { rows, workspace } = await shop(databases, { "p.csv": MIXED });
    const { code, stderr } = await workspace.rowcast("import", "p.csv", "--table", "product");
    expect(stderr.split("\n")).toEqual([
      expect.stringMatching(/^Line 3, column "price": expected .*, got "cheap"/),
      'Line 3, column "shelf_id": expected a whole number, got "top"',
      expect.stringMatching(/^Line 4: another row has the same /),
      expect.stringMatching(/^Line 5: it refers to a row that does not exist/),
      expect.stringMatching(/^Line 6: .*constraint/i),
      expect.stringMatching(/^Nothing was imported: 4 of 6 rows are bad./),
      "",
    ]);
    expect([code, await rows("sku")]).toEqual([1, []]);
  });

  test("--rejects loads the good rows, and saves the others in a file that can be corrected and upserted", async () => {
    const { rows, workspace } = await shop(databases, { "p.csv": MIXED });
    expect(
      await workspace.rowcast("import", "p.csv", "--table", "product", "--rejects", "r.csv"),
    ).toMatchObject({
      code: 0,
      stderr: "Imported 2 rows into product. Rejected 4 rows: see r.csv.\n",
    });
    const rejects = await readTable(join(workspace.folder, "r.csv"));
    expect(rejects.columns).toEqual(["Rejected line", "Rejection reason", "sku", "price", "shelf_id"]);
    expect(rejects.rows[0]).toEqual([
      "3",
      expect.stringMatching(/^price: .* \| shelf_id: /),
      "b",
      "cheap",
      "top",
    ]);

    workspace.write({ "r.csv": workspace.read("r.csv").replace("cheap;top", "0,25;1") });
    const again = await workspace.rowcast(
      "import",
      "r.csv",
      "-t",
      "product",
      "--upsert",
      "--on",
      "SKU",
      "--rejects",
      "s.csv",
    );
    expect(again.stderr).toBe("Imported 2 rows into product. Rejected 2 rows: see s.csv.\n");
    expect(workspace.read("s.csv")).toMatch(/^Rejected line;Rejection reason;sku;price;shelf_id\n4;/);
    expect((await rows("price")).map(Number)).toEqual([1, 0.25, 1234]);
  });
});

onEachDatabase(
  (databases) => {
    test("a table without transactions is refused, since not even a dry run could be undone", async () => {
      const { url } = await databases.open("create table a (n integer) engine = MyISAM");
      const { code, stderr } = await new Workspace({ "a.csv": "n\n1\n" }, url).rowcast(
        "import",
        "a.csv",
        "-t",
        "a",
        "--dry-run",
      );
      expect([code, stderr]).toEqual([1, expect.stringContaining("its engine, MyISAM, has no transactions")]);
    });
  },
  ["mysql"],
);

onEachDatabase(
  (databases) => {
    test("a dry run keeps nothing, and reads stdin", async () => {
      const { rows, workspace } = await shop(databases, {});
      const running = workspace.rowcast("import", "-", "--table", "product", "--dry-run");
      running.child.stdin.end("sku,price\na,1\n");
      expect(await running).toMatchObject({ code: 0, stderr: "Dry run: would import 1 row into product.\n" });
      expect(await rows("sku")).toEqual([]);
    });

    test("an upsert of a workbook changes only the columns that it has", async () => {
      const { db, rows, workspace } = await shop(databases, {});
      await db.execute("insert into product values (1, 'a', 1, 40, '2024-01-01', 1)");
      await writeTable(
        new DataTable(
          ["id", "sku", "price"],
          [
            [1, "a", 2.5],
            [2, "b", 3],
          ],
        ),
        join(workspace.folder, "p.xlsx"),
        { sheet: "2024" },
      );
      await workspace.rowcast("import", "p.xlsx", "--table", "product", "--upsert", "--sheet", "2024");
      expect(await rows("sku, price, stock, added")).toEqual(["a 2.5 40 2024-01-01", "b 3 5 "]);
    });

    test("a class brings its aliases and checks, also to a table that is not its own", async () => {
      const { rows, workspace } = await shop(databases, {
        "p.csv": "Article,Cost\n a ,1.5\n",
        "item.ts": `import { column, t } from "rowcast";
          export class Item {
            @column(t.text().trim().alias("Article")) sku!: string;
            @column(t.decimal(8, 2).alias("Cost")) price!: string;
          }`,
      });
      await workspace.rowcast("import", "p.csv", "--entity", "item.ts#Item", "--table", "product");
      expect(await rows("sku, price")).toEqual(["a 1.5"]);
    });

    test("a duplicate is found by line across batches, and the rows around it are loaded", async () => {
      const lines = Array.from({ length: 12_000 }, (_, at) => `s${at === 11_000 ? 3 : at},1\n`);
      const { db, workspace } = await shop(databases, { "p.csv": `sku,price\n${lines.join("")}` });
      const { stdout } = await workspace.rowcast("import", "p.csv", "--table", "product", "--rejects", "-");
      expect(stdout).toMatch(/^[^\n]+\n11002,[^\n]+,s3,1\n$/);
      expect((await db.table("select count(*) from product")).rows).toEqual([[11_999]]);
    });

    test("a column that the table lacks is left out with a warning", async () => {
      const { workspace } = await shop(databases, { "p.csv": "sku,price,colour\na,1,red\n" });
      expect((await workspace.rowcast("import", "p.csv", "--table", "product")).stderr).toBe(
        "warning: product has no column for the file's colour, which is left out.\nImported 1 row into product.\n",
      );
    });

    test("--trim lets a padded key find its row", async () => {
      const { db, rows, workspace } = await shop(databases, { "p.csv": "sku,price\n a        ,2.5\n" });
      await db.execute("insert into product (sku, price) values ('a', 1)");
      await workspace.rowcast("import", "p.csv", "-t", "product", "--upsert", "--on", "sku", "--trim");
      expect(await rows("sku, price")).toEqual(["a 2.5"]);
    });

    test("a heading that fits two columns fills neither until --map chooses", async () => {
      const { db, url } = await databases.open("create table a (user_id integer, userid integer)");
      const workspace = new Workspace({ "a.csv": "userid\n7\n" }, url);
      expect((await workspace.rowcast("import", "a.csv", "-t", "a")).stderr).toBe(
        'error: "userid" could fill "user_id" or "userid". Add --map "userid=userid", or name the other.\n',
      );
      await workspace.rowcast("import", "a.csv", "-t", "a", "--map", "userid=userid");
      expect((await db.table("select * from a")).rows).toEqual([[null, 7]]);
    });

    test("--map names a heading's column, and the heading then fills no other", async () => {
      const { rows, workspace } = await shop(databases, { "p.csv": "Article (a=b),stock\na,1.25\n" });
      const maps = ["--map", "Article (a=b)=SKU", "--map", "stock=price"];
      expect((await workspace.rowcast("import", "p.csv", "--table", "product", ...maps)).code).toBe(0);
      expect(await rows("sku, price, stock")).toEqual(["a 1.25 5"]);
    });

    test.each([
      ["sku,price,added\na,1,n/a\nb,2,\n", "list it in --null", ["--null", "n/a"]],
      ["Prices\nsku,price,added\na,1,\nb,2,\nTotal,3 in all,2 rows\n", "--footer 1", ["--range", "2:4"]],
    ])("%j is refused with the flag that reads it", async (text, hint, flags) => {
      const { rows, workspace } = await shop(databases, { "p.csv": text });
      expect(await workspace.rowcast("import", "p.csv", "--table", "product")).toMatchObject({
        code: 1,
        stderr: expect.stringContaining(hint),
      });
      await workspace.rowcast("import", "p.csv", "--table", "product", ...flags);
      expect(await rows("sku, price, added")).toEqual(["a 1 ", "b 2 "]);
    });

    // biome-ignore format: a table of files, flags and refusals
    test.each([
      ["sku,price,stok\na,1,2\n", [], 1, 'product has no column "stok". Did you mean "stock"?'],
      ["sku,prize\na,1\n", [], 1, 'The file has: sku, prize. Did you mean "prize"?'],
      ["sku,price,added\na,1,03/04/2024\n", [], 1, "--date-order"],
      ["sku,price\na,\n", [], 1, 'Line 2, column "price": expected a decimal number, got an empty cell'],
      ["sku,price,Stock #\na,1,2\n", [], 1, 'Add --map "Stock #=stock", or leave it out'],
      ["sku,price,on hand\na,1,2\n", ["--map", "on hnad=stock"], 2, 'no heading of the file. Did you mean "on hand"?'],
      ["sku,cost\na,1\n", ["--map", "cost=prize"], 2, 'no column of product. Did you mean "price"?'],
      ["sku,a,b\na,1,2\n", ["--map", "a=price", "--map", "b=price"], 2, "--map fills price twice"],
      ["id,prize\n1,1\n", ["--upsert"], 1, 'Did you mean "price"?'],
      ["", [], 1, "p.csv is empty"],
      ["sku,price\na,1\n", ["--upsert"], 1, "--upsert finds rows by id, and the file has no such column"],
      ["sku,price\na,1\n", ["--rejects", "./p.csv"], 2, "is the file being read"],
      ["sku,price\na,1\nb,x\n", ["--rejects", "nowhere/r.csv"], 1, 'Cannot write "nowhere/r.csv"'],
    ])("%j with %j is refused, and nothing is lost", async (text, flags, code, message) => {
      const { rows, workspace } = await shop(databases, { "p.csv": text });
      const outcome = await workspace.rowcast("import", "p.csv", "--table", "product", ...flags);
      expect(outcome).toEqual({ code, stdout: "", stderr: expect.stringContaining(message) });
      expect(outcome.stderr).not.toMatch(/\.alias|\.optional|the option/);
      expect([await rows("sku"), workspace.read("p.csv")]).toEqual([[], text]);
    });

    test("Ctrl-C rolls back, and leaves no file of rejects", async () => {
      const { rows, workspace } = await shop(databases, {});
      const running = workspace.rowcast("import", "-", "--table", "product", "--rejects", "r.csv");
      running.child.stdin.on("error", () => {});
      running.child.stdin.write(
        `sku,price,colour\n${Array.from({ length: 60_000 }, (_, at) => `s${at},1,red\n`).join("")}`,
      );
      await running.told("warning");
      running.child.kill("SIGINT");
      expect(await running).toMatchObject({
        code: 130,
        stderr: expect.stringContaining("Nothing was changed"),
      });
      expect([await rows("sku"), existsSync(join(workspace.folder, "r.csv"))]).toEqual([[], false]);
    });
  },
  ["sqlite"],
);
