import { expect, test } from "vitest";
import { onEachDatabase } from "../support/databases.ts";
import { Workspace } from "./run.ts";

const ITEMS = `create table item (shop integer not null, sku text not null, name text not null, stock integer,
    updated_at text not null, deleted_at text, primary key (shop, sku));
  insert into item values (1, 'a', 'ours', 1, '2020-01-01T00:00:00Z', null),
    (1, 'b', 'gone', 1, '2020-01-01T00:00:00Z', '2020-01-01T00:00:00Z'),
    (2, 'a', 'theirs', 1, '2020-01-01T00:00:00Z', null)`;
const ENTITIES = `import { entityClass, t } from "rowcast";
  export class Item extends entityClass({ table: "item", columns: {
    shop: t.int().tenant(), sku: t.text(), name: t.text(), stock: t.int().nullable(),
    updatedAt: t.datetime().updatedAt(), deletedAt: t.datetime().deletedAt(),
  } }) {}`;

onEachDatabase(
  (databases) => {
    async function open(files = {}) {
      const { db, url } = await databases.open(ITEMS);
      const workspace = new Workspace({ "entities.ts": ENTITIES, ...files }, url);
      const run = (line) => workspace.rowcast(...line.split(" "), "--entity", "Item");
      const rows = async () =>
        (
          await db.table("select shop, sku, name, stock from item where deleted_at is null order by 1, 2")
        ).rows.map(String);
      return { run, rows };
    }

    test("export asks which tenant, and says when it leaves deleted rows out", async () => {
      const { run } = await open();
      const names = ({ stdout }) => stdout.match(/ours|gone|theirs/g);
      for (const [line, advice] of [
        ["export", "--tenant VALUE, or --all-tenants"],
        ["export --tenant north", "no value for Item.shop"],
      ])
        expect(await run(line)).toMatchObject({
          code: 2,
          stdout: "",
          stderr: expect.stringContaining(advice),
        });
      const own = await run("export --tenant 1");
      expect([names(own), own.stderr]).toEqual([["ours"], expect.stringContaining("1 deleted row")]);
      expect(names(await run("export --all-tenants --with-deleted"))).toEqual(["ours", "gone", "theirs"]);
    });

    test("import fills in the tenant, and refuses a row that names another", async () => {
      const { run, rows } = await open({
        "new.csv": "sku,name,stock\nc,new,2\n",
        "whole.csv": "sku,name\na,renamed\n",
        "part.csv": "shop,sku,stock\n1,b,7\n2,a,9\n",
      });
      expect(await run("import new.csv --tenant 1")).toMatchObject({ code: 0 });
      expect(await run("import whole.csv --upsert --tenant 1")).toMatchObject({ code: 0 });
      const { stdout } = await run("import part.csv --upsert --tenant 1 --rejects -");
      expect(stdout).toMatch(/^[^\n]+\n3,[^\n]*is not the tenant[^\n]*\n$/);
      expect(await rows()).toEqual(["1,a,renamed,1", "1,b,gone,7", "1,c,new,2", "2,a,theirs,1"]);
    });
  },
  ["sqlite"],
);
