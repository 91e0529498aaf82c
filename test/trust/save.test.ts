import fc from "fast-check";
import { defineEntity, t } from "rowcast";
import { expect, test } from "vitest";
import { onEachDatabase } from "../support/databases.ts";
import { outcomeOf, withJudgedDatabase } from "./bare-driver.ts";
import { insertDistinct, KEY_PREREQUISITES, KEYS } from "./keys.ts";
import { spelledColumns } from "./spellings.ts";

/** The cells that differ between two readings of a table, as "row.column: old → new". */
function changesBetween(before, after, expected: string[] = []): string[] {
  expect(after).toHaveLength(before.length);
  return before.flatMap((row, at) =>
    Object.keys(row)
      .filter((column) => row[column] !== after[at][column] && !expected.includes(`${at}.${column}`))
      .map((column) => `${at}.${column}: ${row[column]} → ${after[at][column]}`),
  );
}

onEachDatabase((databases) => {
  const { dialect } = databases;

  test("saving one changed property leaves every other cell byte for byte, in whatever spelling it is stored", () =>
    withJudgedDatabase(databases, async ({ db, bare, stored }) => {
      const columns = spelledColumns(dialect);
      const names = Object.keys(columns);
      const rows = [0, 1, 2, 3].map(
        (id) =>
          `(${[id, 1, 0, ...Object.values(columns).map(({ literals }) => literals[id % literals.length])]})`,
      );
      // MySQL's default mode refuses the zero date that older data may hold.
      if (databases.dialect === "mysql") await bare("set sql_mode = 'STRICT_ALL_TABLES'");
      await bare(`create table sample (id integer primary key, revision integer not null, counter integer not null,
        ${names.map((name) => `${name} ${columns[name].sqlType}`)})`);

      // A few columns at a time, since an entity of simple types may be saved in another way.
      const companions = fc.sample(fc.subarray(names, { maxLength: 2 }), { seed: 3, numRuns: names.length });
      const groups = [
        ...names.map((name, at) => [...new Set([name, ...(at % 2 ? companions[at] : [])])]),
        names,
      ];
      for (const [at, group] of groups.entries()) {
        const hasVersion = at % 3 === 0;
        const entity = defineEntity(class Sample {}, {
          columns: {
            id: t.int().key(),
            counter: t.int(),
            ...(hasVersion ? { revision: t.int().version() } : {}),
            ...Object.fromEntries(group.map((name) => [name, columns[name].type])),
          },
        });
        const repository = db.repository(entity);
        const ids = [...columns[group[0]].literals.keys()];
        const steps = [
          ...ids.flatMap((id) => [true, false].map((hasOriginal) => ({ id, name: "counter", hasOriginal }))),
          ...group.slice(0, 3).map((name, step) => ({ id: 0, name, hasOriginal: (at + step) % 4 < 2 })),
        ];
        await bare(`delete from sample; insert into sample values ${rows}`);
        const read = () => stored("sample", ["id", "revision", "counter", ...group]);
        let before = await read();
        for (const { id, name, hasOriginal } of steps) {
          const label = `${group.slice(0, 3)}: ${name} of row ${id}, ${hasOriginal ? "with" : "without"} the original`;
          const loaded = await repository.get(id);
          const original = hasOriginal ? await repository.get(id) : undefined;
          const value = name === "counter" ? loaded.counter + 1 : columns[name].other;
          loaded[name] = value;
          const { error } = await outcomeOf(repository.save(loaded, original));
          const after = await read();
          const expected = error ? [] : [`${id}.${name}`, ...(hasVersion ? [`${id}.revision`] : [])];
          expect.soft(changesBetween(before, after, expected), label).toEqual([]);
          if (!error) expect.soft((await repository.get(id))[name], label).toEqual(value);
          else if (!columns[name]?.mayRefuse) expect.soft(error.message, label).toBeUndefined();
          before = after;
        }
      }
    }));

  test("saving one changed member of an embedded object leaves the cells of its other members", () =>
    withJudgedDatabase(databases, async ({ db, bare, stored }) => {
      await bare(`create table shop (id integer primary key, address_city text, address_floor text, address_note text);
        insert into shop values (0, ' Oslo ', '01', 'NA'), (1, ' Oslo ', '01', 'NA')`);
      const address = t.embedded({
        city: t.text().trim(),
        floor: t.int(),
        note: t.text().nullIf("NA").nullable(),
      });
      const shops = db.repository(defineEntity(class Shop {}, { columns: { id: t.int().key(), address } }));
      const read = () => stored("shop", ["id", "address_city", "address_floor", "address_note"]);
      const before = await read();
      for (const id of [0, 1]) {
        const shop = await shops.get(id);
        shop.address.floor = 2;
        await shops.save(shop, id === 0 ? await shops.get(id) : undefined);
        expect((await shops.get(id)).address.floor).toBe(2);
      }
      expect(changesBetween(before, await read(), ["0.address_floor", "1.address_floor"])).toEqual([]);
    }));

  test("save changes the row that was loaded and no other, or refuses a key that cannot name it", () =>
    withJudgedDatabase(databases, async ({ db, bare, stored }) => {
      for (const statement of KEY_PREREQUISITES[dialect]) await bare(statement);
      const shapes = ["primary key", "composite key", "no unique key"];
      for (const [at, [kind, key]] of Object.entries(KEYS[dialect]).entries()) {
        for (const shape of key.cure ? shapes : [shapes[at % 2], shapes[2]]) {
          const table = `t${at}_${shapes.indexOf(shape)}`;
          const [isComposite, isUnique] = [shape === "composite key", shape !== "no unique key"];
          await bare(`create table ${table} (id integer not null, code ${key.sqlType} not null, part integer not null,
            counter integer not null ${isUnique ? `, primary key (${isComposite ? "code, part" : "code"})` : ""})`);
          const columns = {
            id: t.int(),
            code: key.type.key(),
            part: isComposite ? t.int().key() : t.int(),
            counter: t.int(),
          };
          const repository = db.repository(defineEntity(class Sample {}, { table, columns }));
          const read = () => stored(table, ["id", "code", "part", "counter"]);

          const someOf = fc.array(fc.constantFrom(...key.literals), { minLength: 3, maxLength: 4 });
          const [some] = fc.sample(someOf, { seed: at, numRuns: 1, unbiased: true });
          for (const literals of isUnique ? [key.literals, key.literals.slice(-1)] : [some]) {
            const rows = literals.map((literal, id) => [id, literal, id === 3 ? 2 : 1, 0]);
            await bare(`delete from ${table}; ${insertDistinct(dialect, table, rows)}`);
            const items = await repository.find({ orderBy: { id: "asc" } });
            const originals = await repository.find({ orderBy: { id: "asc" } });
            let before = await read();
            for (const [row, item] of items.entries()) {
              const label = `${kind}, ${shape}: ${literals[item.id]} among ${literals}`;
              item.counter = 1;
              const { error } = await outcomeOf(
                repository.save(item, (at + row) % 2 ? originals[row] : undefined),
              );
              const after = await read();
              const changed = changesBetween(before, after).map((change) => change.split(":")[0]);
              expect.soft(changed, label).toEqual(error ? [] : [`${row}.counter`]);
              if (error && isUnique && !key.isLossy) expect.soft(error.message, label).toBeUndefined();
              if (error && isUnique && key.cure) expect.soft(error.message, label).toContain(key.cure);
              before = after;
            }
          }
        }
      }
    }));
});
