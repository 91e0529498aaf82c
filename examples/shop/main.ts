import { fileURLToPath } from "node:url";
import { ConstraintError, connect, MappingError, op, sql, t, toTable } from "rowcast";
import { issueTable, tryReadRows } from "rowcast/files";
import { Migrator } from "rowcast/migrations";
import { Product } from "./entities.ts";
import { Products } from "./products.ts";

const db = await connect(":memory:");
const applied = await new Migrator(db, { dir: new URL("../../migrations", import.meta.url) }).up();
console.log(`Migrations applied: ${applied.join(", ")}`);

// A title row, semicolons, decimal commas and day-first dates, read with no options.
const priceList = await tryReadRows(Product, fileURLToPath(new URL("untidy-products.csv", import.meta.url)));
const products = new Products(db);
const imported = await products.upsertMany(priceList.items, { on: "sku" });
console.log(
  `\nImported ${imported} products. To send back to the supplier:\n${issueTable(priceList.issues)}`,
);

await products.sell("TEA-010", 20);
try {
  await products.sell("KIT-040", 7);
} catch (error) {
  if (!(error instanceof ConstraintError)) throw error;
  console.log(`\nA sale beyond the stock broke a ${error.kind} constraint, and was rolled back.`);
}
for (const { name, sales } of await products.find({
  where: { inStock: op.lte(100) },
  include: { sales: true },
})) {
  console.log(`${name}: ${sales.reduce((sum, sale) => sum + sale.quantity, 0)} sold`);
}

const inStock = await db.query(Product, sql`select * from product where in_stock > ${0} order by sku`);
console.log(`\n${toTable(Product, inStock)}`);

// SQLite lets any program put text in an integer column.
await db.execute(sql`update product set in_stock = ${"a few"} where sku = ${"TEA-011"}`);
console.log(
  `\nAfter someone stores "a few" as a stock, SQL's sum counts it as 0 and gives ${await db.one(t.int(), "select coalesce(sum(in_stock), 0) from product")}. rowcast says:`,
);
try {
  await db.query(Product, "select * from product order by sku");
} catch (error) {
  if (!(error instanceof MappingError)) throw error;
  console.log(error.message);
}

await db.close();
