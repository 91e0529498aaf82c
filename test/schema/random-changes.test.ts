import fc from "fast-check";
import { type Database, mapRow } from "rowcast";
import { checkSchema, planSchema } from "rowcast/schema";
import { expect, test } from "vitest";
import { onEachDatabase } from "../support/databases.ts";
import { migrate, migrationText } from "./planning.ts";
import {
  changed,
  changes,
  columnsIn,
  defaultOf,
  designs,
  entitiesOf,
  rowOf,
  widens,
} from "./random-entities.ts";

// ROWCAST_SEED and ROWCAST_RUNS give a longer search.
const seed = Number(process.env.ROWCAST_SEED ?? 20240310);
const cases = (usual: number) =>
  fc.sample(fc.tuple(designs, changes, fc.boolean()), {
    seed,
    numRuns: Number(process.env.ROWCAST_RUNS ?? usual),
  });
const TIMEOUT = 3_600_000;
const ROWS = [1, 2];

class PlanFailure extends Error {}

/** Migrates to a design and back, and shows the migration if anything on the way fails. */
async function whileMigrated(db: Database, design, drop: boolean, meanwhile: (entities) => Promise<void>) {
  const entities = entitiesOf(design);
  const classes = Object.values(entities);
  const plan = await planSchema(db, classes, { drop });
  try {
    expect((await checkSchema(db, classes, { strict: drop })).length > 0).toBe(plan.up.length > 0);
    const { revert } = await migrate(db, classes, { drop });
    await meanwhile(entities);
    await revert();
  } catch (cause) {
    throw cause instanceof PlanFailure ? cause : new PlanFailure(migrationText(plan), { cause });
  }
}

/** Only foreign keys to a table that is filled earlier, or to the row itself, can be satisfied by plain inserts. */
function fillable(design) {
  const names = Object.keys(design);
  const copy = structuredClone(design);
  for (const [at, name] of names.entries())
    for (const column of Object.values(copy[name].columns))
      if (!names.slice(0, at).includes(column.parent)) column.parent = null;
  return copy;
}

/** Whether the rows of one design satisfy another, with nobody having to fill anything in. */
function suitsRows(before, after): boolean {
  return Object.keys(after).every((table) => {
    if (!(table in before)) return true;
    const old = Object.fromEntries(columnsIn(before, table));
    const isConstrained = ({ unique, parent }) => unique || parent !== undefined;
    return (
      before[table].key === after[table].key &&
      Object.values(old).every(({ parent }) => parent === undefined || parent in after) &&
      columnsIn(before, table).every(
        ([name, column]) => name in after[table].columns || column.nullable || !isConstrained(column),
      ) &&
      columnsIn(after, table).every(([name, column]) =>
        name in old
          ? widens(old[name].type, column.type) &&
            (column.parent === undefined || column.parent in before) &&
            (column.parent === undefined || column.type === old[name].type)
          : !column.generated && (column.nullable || !isConstrained(column)),
      )
    );
  });
}

async function expectRows(db: Database, entity, rows: object[]): Promise<void> {
  const found = await db.repository(entity).find({ select: Object.keys(rows[0]), orderBy: { id: "asc" } });
  expect(found).toMatchObject(rows);
}

onEachDatabase((databases) => {
  test(
    "after any change to the entities, the plan leaves no drift and no second plan, and going down undoes it",
    async () => {
      const { db } = await databases.open();
      for (const [design, list, drop] of cases(20))
        await whileMigrated(db, design, false, () =>
          whileMigrated(db, changed(design, list), drop, async () => {}),
        );
    },
    TIMEOUT,
  );

  test(
    "rows keep their values up and down, and a new column has its default",
    async () => {
      const { db } = await databases.open();
      for (const [design, list, drop] of cases(10)) {
        const before = fillable(design);
        const after = list.reduce((sofar, change) => {
          const next = changed(sofar, [change]);
          return suitsRows(before, next) ? next : sofar;
        }, before);
        const shared = Object.keys(before).filter((table) => table in after);
        const kept = (table: string, n: number) =>
          Object.fromEntries(
            Object.entries(rowOf(before, table, n)).filter(([name]) => name in rowOf(after, table, n)),
          );
        const defaults = (table: string) =>
          Object.fromEntries(
            columnsIn(after, table)
              .filter(
                ([name, { hasDefault, unique }]) => hasDefault && !unique && !(name in before[table].columns),
              )
              .map(([name, { type }]) => [name, defaultOf(type)]),
          );
        await whileMigrated(db, before, false, async (old) => {
          for (const table of Object.keys(before))
            await db.repository(old[table]).insertMany(ROWS.map((n) => rowOf(before, table, n)));
          await whileMigrated(db, after, drop, async (entities) => {
            for (const table of shared) {
              const asNew = (n: number) => {
                const values = { ...kept(table, n), ...defaults(table) };
                const read = mapRow(entities[table], values, { missing: "ignore" });
                return Object.fromEntries(Object.keys(values).map((name) => [name, read[name]]));
              };
              await expectRows(db, entities[table], ROWS.map(asNew));
            }
          });
          for (const table of shared)
            await expectRows(
              db,
              old[table],
              ROWS.map((n) => kept(table, n)),
            );
        });
      }
    },
    TIMEOUT,
  );
});
