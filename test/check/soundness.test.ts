import fc from "fast-check";
import { describeQuery } from "rowcast/check";
import { expect, test } from "vitest";
import { onEachDatabase } from "../support/databases.ts";
import { randomStatement, SCHEMA } from "./random-statements.ts";

const RUNS = Number(process.env.ROWCAST_CHECK_RUNS ?? 60);

onEachDatabase((databases) => {
  test("no column of a random statement that is called not null is ever NULL", {
    timeout: 20_000 + RUNS * 200,
  }, async () => {
    const { db } = await databases.open(SCHEMA);
    const counts = {
      statements: 0,
      refused: 0,
      notNull: 0,
      nullable: 0,
      nullableButNeverNull: 0,
      nullableWithoutRows: 0,
    };
    const wrong = [];
    const choices = fc.noBias(fc.infiniteStream(fc.nat(0xffff)));
    for (const stream of fc.sample(choices, { seed: 17, numRuns: RUNS })) {
      const text = randomStatement(databases.dialect, (count) => stream.next().value % count);
      const table = await db.table(text).catch((error) => {
        if (error.code !== "QUERY_FAILED") throw error;
        counts.refused++;
      });
      if (table === undefined) continue;
      counts.statements++;
      for (const [at, { name, nullable }] of (await describeQuery(db, text)).entries()) {
        const hasNull = table.rows.some((row) => row[at] === null);
        if (!nullable && hasNull) wrong.push(`${name} in: ${text}`);
        counts[nullable ? "nullable" : "notNull"]++;
        if (nullable && !hasNull && table.rows.length > 0) counts.nullableButNeverNull++;
        if (nullable && table.rows.length === 0) counts.nullableWithoutRows++;
      }
    }
    console.info(databases.dialect, JSON.stringify(counts));
    expect(wrong.sort((a, b) => a.length - b.length).slice(0, 5)).toEqual([]);
    // Calling everything nullable would be sound too.
    expect(counts.notNull).toBeGreaterThan(RUNS);
    expect(counts.refused).toBeLessThan(RUNS / 10);
  });
});
