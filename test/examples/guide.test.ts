import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { NestFactory } from "@nestjs/core";
import { FastifyAdapter } from "@nestjs/platform-fastify";
import { connect, Database, t } from "rowcast";
import { afterAll, describe, expect, test, vi } from "vitest";
import { AppModule } from "../../examples/guide/nest/app.module.ts";
import { PACKAGE_ROOT, Workspace } from "../cli/run.ts";
import { rejectionOf } from "../support/failure.ts";

const read = (path) => readFileSync(join(PACKAGE_ROOT, path), "utf8");
const folder = mkdtempSync(join(tmpdir(), "rowcast-guide-"));
const url = `sqlite:${join(folder, "shop.db")}`;
const db = await connect(url);
await db.script(
  `${read("examples/guide/schema.sql")} insert into film values (1, 'Nosferatu', 2), (2, 'M', 0)`,
);
vi.stubEnv("DATABASE_URL", url).stubEnv("TEST_DATABASE_URL", url);
afterAll(async () => {
  vi.unstubAllEnvs();
  await db.close();
  rmSync(folder, { recursive: true });
});

describe("the guide's own test", () => import("../../examples/guide/app.test.ts"));

test("that test commits nothing", async () => {
  expect(await db.one(t.int(), "select count(*) from film")).toBe(2);
});

test("the guide shows the files that are run, and its entities are those that pull writes", async () => {
  const shown = [...read("docs/guide.md").matchAll(/^```typescript\n\/\/ (\S+)\n([\s\S]*?)^```/gm)];
  expect(shown).toHaveLength(5);
  for (const [, name, code] of shown) expect(code, name).toBe(read(`examples/guide/${name}`));
  const { stdout } = await new Workspace({}, url).rowcast("pull", "--style", "class");
  expect(stdout).toBe(read("examples/guide/entities.ts"));
});

test("the NestJS module serves the search, and closes its database", async () => {
  const app = await NestFactory.create(AppModule, new FastifyAdapter(), {
    logger: false,
    abortOnError: false,
  });
  await app.init();
  const own = app.get(Database);
  const reply = await app.inject({ url: "/films?title=nos" });
  await app.close();
  expect(reply.json()).toEqual({ items: [{ id: 1, title: "Nosferatu", stock: 2 }], next: null, total: 1 });
  expect((await rejectionOf(own.table("select 1"))).code).toMatch(/CLOSED/);
});
