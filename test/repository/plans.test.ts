import { belongsTo, defineEntity, hasMany, manyToMany, op, t } from "rowcast";
import { expect, onTestFinished, test, vi } from "vitest";
import { onEachDatabase } from "../support/databases.ts";

class Film {}
class Rental {}
class Actor {}
defineEntity(Actor, { table: "actor", columns: { id: t.int().key(), name: t.text() } });
defineEntity(Film, {
  table: "film",
  columns: { id: t.int().key(), title: t.text() },
  relations: {
    rentals: hasMany(() => Rental, "filmId"),
    actors: manyToMany(() => Actor, { through: "film_actor", from: "film_id", to: "actor_id" }),
  },
});
defineEntity(Rental, {
  table: "rental",
  columns: { id: t.int().key(), filmId: t.int(), days: t.int(), deletedAt: t.datetime().deletedAt() },
  relations: { film: belongsTo(() => Film, "filmId") },
});

const TABLES = `create table digit (d integer);
  insert into digit values (0), (1), (2), (3), (4), (5), (6), (7), (8), (9);
  create table film (id integer primary key, title varchar(20) not null);
  create table actor (id integer primary key, name varchar(20) not null);
  create table film_actor (film_id integer, actor_id integer, primary key (film_id, actor_id));
  create table rental (id integer primary key, film_id integer not null, days integer not null, deleted_at {instant});
  insert into film select a.d + 10 * b.d + 100 * c.d + 1000 * e.d, 'x' from digit a, digit b, digit c, digit e where e.d < 5;
  insert into actor select id, 'x' from film;
  insert into film_actor select id, (id + d) % 5000 from film, digit where d < 2;
  insert into rental select id + 5000 * d, id, d, null from film, digit where d < 3;
  create index rental_film on rental (film_id);`;
const ANALYZE = {
  sqlite: "analyze",
  postgres: "analyze",
  mysql: "analyze table film, actor, film_actor, rental",
};

/** How to ask for each database's plan, and how it spells a step that reads a whole table or index. */
const PLANS = {
  sqlite: ["explain query plan", /SCAN (film|actor|rental|rowcast_[rp]\d)|AUTOMATIC/],
  postgres: ["explain (costs off)", /Seq Scan/],
  mysql: ["explain format=traditional", /\|(film|actor|film_actor|rental|rowcast_[rp]\d)\|+(ALL|index)\|/],
};

const few = { id: op.between(10, 12) };
const CASES = [
  [Film, { where: { ...few, rentals: op.some({ days: 1 }) } }, "rental_film"],
  [Film, { where: { ...few, rentals: op.none({ days: 1 }) } }, "rental_film"],
  [Film, { where: { ...few, rentals: op.every({ days: 1 }) } }, "rental_film"],
  [Film, { where: { ...few, actors: op.some({ name: "x" }) } }],
  [Rental, { where: { ...few, film: { title: "x" } } }],
  [Rental, { where: { film: { id: 10 } } }],
  [Rental, { where: few, orderBy: { film: { title: "asc" } } }],
  [Film, { where: few, include: { rentals: { orderBy: { days: "desc" }, limit: 2 } } }, "rental_film"],
  [Film, { where: few, include: { actors: { orderBy: { name: "desc" }, limit: 1 } } }],
];

onEachDatabase((databases) => {
  const [explain, scan] = PLANS[databases.dialect];

  test("relation filters, sorting by a relation and limits for each parent read no whole table", async () => {
    const { db } = await databases.open(TABLES + ANALYZE[databases.dialect]);
    // A plan depends on the parameters, which no public hook shows.
    const run = vi.spyOn(Object.getPrototypeOf(db.session), "run");
    onTestFinished(() => run.mockRestore());
    async function planOf(entity, options) {
      expect((await db.repository(entity).find(options)).length).toBeLessThan(4);
      const [{ text, values }] = run.mock.calls.findLast(([, , how]) => !how?.housekeeping);
      const steps = await db.session.readRows({ text: `${explain} ${text}`, values });
      const plan = steps.map((cells) => cells.join("|")).join("\n");
      if (process.env.ROWCAST_SHOW_PLANS) console.log(`${text}\n${plan}`);
      return plan;
    }
    for (const [entity, options, index = ""] of CASES) {
      const plan = await planOf(entity, options);
      expect.soft(plan).not.toMatch(scan);
      expect.soft(plan).toContain(index);
    }
    await db.execute(`drop index rental_film${databases.dialect === "mysql" ? " on rental" : ""}`);
    for (const [entity, options, index] of CASES)
      if (index !== undefined) expect.soft(await planOf(entity, options)).toMatch(scan);
  });
});
