import { connect } from "rowcast";
import { afterAll, afterEach, beforeEach, expect, test } from "vitest";
import { buildApp } from "./app.ts";
import { Film } from "./entities.ts";

const db = await connect(process.env.TEST_DATABASE_URL!);
const app = buildApp(db);
let isolated: { rollback(): Promise<void> };
beforeEach(async () => {
  isolated = await db.beginTest();
});
afterEach(() => isolated.rollback());
afterAll(() => app.close());

test("the last copy is rented once", async () => {
  const { id } = await db.repository(Film).insert({ title: "Metropolis", stock: 1 });
  const replies = await Promise.all([1, 2].map(() => app.inject().post(`/films/${id}/rentals`)));
  expect(replies.map(({ statusCode }) => statusCode).sort()).toEqual([201, 409]);
  const found = await app.inject().get("/films?title=METRO");
  expect(found.json()).toEqual({ items: [{ id, title: "Metropolis", stock: 0 }], next: null, total: 1 });
});
