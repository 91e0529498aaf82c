import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { expect, test } from "vitest";

test("the example application migrates, imports, sells and names its bad cells", async () => {
  const { stdout } = await promisify(execFile)(process.execPath, [
    "--import",
    "tsx",
    "examples/shop/main.ts",
  ]);
  expect(stdout).toContain("Migrations applied: 001_create_products, 002_create_sales");
  expect(stdout).toMatch(/7 +Unit Price +on request/);
  expect(stdout).toContain("Green tea, loose: 20 sold");
  expect(stdout).toContain("Espresso machine; steel: 0 sold");
  expect(stdout).toMatch(/KIT-040 +Espresso machine; steel +1249\.00 +6 +2024-05-09/);
  expect(stdout).toContain(
    'Row 3, column "in_stock" → Product.inStock: expected a whole number, got "a few"',
  );
});
