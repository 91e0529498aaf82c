import fc from "fast-check";
import { connect, t } from "rowcast";
import { checkSchema, generateEntities, planSchema } from "rowcast/schema";
import { expect, test } from "vitest";
import { onEachDatabase, sourceOf } from "../support/databases.ts";
import { classesIn, complaintsAbout } from "./pulled.ts";
import { randomSchema, schemaSql } from "./random-schemas.ts";

const STYLES = ["decorators", "define", "class"];
const RUNS = { sqlite: 5, postgres: 3, mysql: 2 };
/** For a longer search: ROWCAST_SEED=7 ROWCAST_RUNS=100. */
const { ROWCAST_SEED = 19, ROWCAST_RUNS } = process.env;

onEachDatabase((databases) => {
  const { dialect } = databases;

  /** Runs `work` on an empty database that has a second schema. */
  async function withTwoSchemas(work) {
    const scratch = dialect === "sqlite" ? undefined : await databases.scratch();
    const db = await connect(scratch ? sourceOf(scratch.url) : ":memory:");
    const home =
      dialect === "mysql" ? await db.one(t.text(), "select database()") : scratch ? "public" : "main";
    const other = dialect === "mysql" ? `${home}_other` : "other";
    const collate =
      dialect === "mysql" ? `collate ${await db.one(t.text(), "select @@collation_database")}` : "";
    try {
      await db.script(
        scratch
          ? `create schema ${other} ${collate}`
          : "attach ':memory:' as other; pragma foreign_keys = off",
      );
      await work(db, home, other);
    } finally {
      if (dialect === "mysql") await db.script(`set foreign_key_checks = 0; drop schema ${other}`);
      await db.close();
      await scratch?.drop();
    }
  }

  test("what pull writes for a random schema compiles, reads every row, passes the check and plans nothing", async () => {
    const sources: string[] = [];
    await fc.assert(
      fc.asyncProperty(randomSchema, (choices) =>
        withTwoSchemas(async (db, home, other) => {
          const { statements, classes, usesOther } = schemaSql(choices, dialect, other);
          await db.script(statements.join(";\n").replaceAll("{home}", home));
          const schema = usesOther ? [home, other] : [home];
          for (const style of STYLES) {
            const source = await generateEntities(db, { style, schema });
            sources.push(source);
            const byName = classesIn(source);
            const entities = Object.values(byName);
            expect(entities).toHaveLength(classes);
            for (const [className, entity] of Object.entries(byName)) {
              const relations = relationsIn(source, className);
              const rows = await db
                .repository(entity)
                .find({ include: Object.fromEntries(relations.map((name) => [name, true])) });
              expect(rows).toHaveLength(1);
              for (const name of relations)
                expect([rows[0][name] ?? []].flat(), `${className}.${name}`).toHaveLength(1);
            }
            expect(await checkSchema(db, entities, { schema, strict: true })).toEqual([]);
            expect(await planSchema(db, entities, { schema, drop: true })).toEqual({
              up: [],
              down: [],
              notes: [],
            });
          }
        }),
      ),
      { seed: Number(ROWCAST_SEED), numRuns: Number(ROWCAST_RUNS ?? RUNS[dialect]), endOnFailure: true },
    );
    expect(complaintsAbout(sources)).toEqual([]);
  }, 300_000);
});

/** The relations of a pulled class. Each must lead to the one row of its table. */
function relationsIn(source: string, name: string): string[] {
  const own = source.split("\nexport class ").find((part) => part.startsWith(`${name} `));
  return [...own.matchAll(/([^\s]+)\?: /g)].map(([, relation]) => relation);
}
