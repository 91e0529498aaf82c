import { column, connect, entity, sql, t } from "rowcast";
import { fromClassTransformer, jsonClass } from "rowcast/class-transformer";
import { clone, diff, equals, findType } from "rowcast/reflect";
import { toZod } from "rowcast/zod";
import { expect, onTestFinished, test } from "vitest";

class Settings {
  theme = "light";
}

@entity({ table: "shops" })
class Shop {
  @column(t.int().key().generated()) id!: number;
  @column(t.decimal(10, 2)) fee!: string;
  @column(t.datetime()) openedAt!: Date;
  @column(jsonClass(Settings)) settings!: Settings;
}

async function aStoredShop() {
  const statements: string[] = [];
  const db = await connect(":memory:", { onQuery: (query) => void statements.push(query.sql) });
  onTestFinished(() => db.close());
  await db.script("create table shops (id integer primary key, fee text, opened_at text, settings text)");
  const body = { fee: 1.5, openedAt: "2024-01-01T00:00:00Z", settings: { theme: "dark" } };
  const shop = await db.repository(Shop).insert(toZod(Shop, { for: "insert" }).parse(body));
  statements.length = 0;
  return { db, shop, statements };
}

test("a parsed request body is stored, and read back through a class found by name or a DTO", async () => {
  const { db, shop } = await aStoredShop();
  const stored = [1, "1.50", "2024-01-01T00:00:00.000Z", '{"theme":"dark"}'];
  expect((await db.table(sql`select * from shops`)).rows).toEqual([stored]);
  expect(shop.settings).toBeInstanceOf(Settings);
  expect(await db.one(findType("Shop"), sql`select * from shops`)).toStrictEqual(shop);
  expect(await db.one(fromClassTransformer(Settings), sql`select 'dark' as THEME`)).toStrictEqual(
    shop.settings,
  );
});

test("save writes exactly what diff finds", async () => {
  const { db, shop, statements } = await aStoredShop();
  const edited = Object.assign(clone(shop), { fee: "1.5" });
  expect(equals(shop, edited)).toBe(true);
  await db.repository(Shop).save(edited, shop);
  expect(statements).toEqual([]);

  edited.settings.theme = "light";
  expect(diff(shop, edited).map(({ path }) => path)).toEqual(["settings.theme"]);
  await db.repository(Shop).save(edited, shop);
  expect(statements[0]).toMatch(/ set "settings" = \S+ where /i);
});
