import { expect, test } from "vitest";
import { onEachDatabase } from "../support/databases.ts";
import { Workspace } from "./run.ts";
import { shop } from "./shop.ts";

const UPSERT = ["import", "p.csv", "--upsert"];

onEachDatabase((databases) => {
  test("a file may lack a required column for the rows that exist", async () => {
    const { db, rows, workspace } = await shop(databases, { "p.csv": "sku,stock\na,7\nb,2\nc,\nd,1\n" });
    await db.execute(
      "insert into product (sku, price, stock) values ('a', 1.25, 1), ('b', 2.25, 2), ('c', 3.25, 3)",
    );
    const { stdout, stderr } = await workspace.rowcast(
      ...UPSERT,
      "-t",
      "product",
      "--on",
      "sku",
      "--rejects",
      "-",
    );
    expect(stderr).toBe("Imported 3 rows into product. Rejected 1 row.\n");
    expect(stdout).toMatch(/\n5,"no row has this sku, and it cannot be added: product.price.*",d,1\n$/);
    expect(await rows("sku, price, stock")).toEqual(["a 1.25 7", "b 2.25 2", "c 3.25 3"]);
  });

  test("a class's defaults fill new rows, and replace nothing in the rows that exist", async () => {
    const { db, rows, workspace } = await shop(databases, {
      "p.csv": "sku,price\na,1.75\nb,2.25\nb,2.75\n",
      "entities.ts": `import { column, t } from "rowcast";
        export class Product {
          @column(t.text()) sku!: string;
          @column(t.decimal(8, 2)) price!: string;
          @column(t.int().default(0)) stock!: number;
          @column(t.date().nullable().optional()) added: string | null = "2024-06-01";
        }`,
    });
    await db.execute("insert into product (sku, price, stock, added) values ('a', 1.25, 40, '2020-01-01')");
    expect(await workspace.rowcast(...UPSERT, "--entity", "Product", "--on", "sku")).toMatchObject({
      code: 0,
    });
    expect(await rows("sku, price, stock, added")).toEqual(["a 1.75 40 2020-01-01", "b 2.75 0 2024-06-01"]);
  });
});

onEachDatabase(
  (databases) => {
    test("a partial row keeps the rest of an embedded object and its variant, and raises the version", async () => {
      const { db, url } = await databases.open(`create table pet (id integer primary key, kind text not null,
          version integer not null, home_city text not null, home_zip text not null, lives integer);
        insert into pet values (1, 'cat', 4, 'Oslo', '0150', 9), (2, 'dog', 1, 'Bern', '3011', null)`);
      const workspace = new Workspace(
        {
          "p.csv": "id,kind,home city,lives\n1,cat,Bergen,8\n2,cat,Basel,9\n",
          "entities.ts": `import { column, entity, t } from "rowcast";
            @entity({ discriminator: "kind" }) export class Pet {
              @column(t.int().key()) id!: number;
              @column(t.text()) kind!: string;
              @column(t.int().version()) version!: number;
              @column(t.embedded({ city: t.text(), zip: t.text().default("none") })) home!: object;
            }
            @entity({ variant: "cat" }) export class Cat extends Pet { @column(t.int()) lives!: number; }
            @entity({ variant: "dog" }) export class Dog extends Pet {}`,
        },
        url,
      );
      const { stdout } = await workspace.rowcast(...UPSERT, "--entity", "Pet", "--rejects", "-");
      expect(stdout).toMatch(/^[^\n]+\n3,[^\n]*another row has the same id[^\n]*\n$/);
      expect((await db.table("select * from pet order by id")).rows).toEqual([
        [1, "cat", 5, "Bergen", "0150", 8],
        [2, "dog", 1, "Bern", "3011", null],
      ]);
    });
  },
  ["sqlite"],
);
