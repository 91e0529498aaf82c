// postgres.js with prepared statements and rows as arrays, into the hand-written mapping.
import postgres from "postgres";
import type { Item, Workload } from "../workloads/workload.ts";
import { withNesting } from "./by-hand.ts";
import { type Access, batchesOf, byLength, type Contender } from "./contender.ts";
import { statementsOf } from "./statements.ts";
import { instanceMapper, parametersOf } from "./written-out.ts";

const PREPARED = { prepare: true };

export function openPostgresJs(url: string): Contender {
  const sql = postgres(url);
  function accessOf(workload: Workload): Access {
    const text = statementsOf(workload, "postgres");
    const { one, many } = instanceMapper(workload, "postgres");
    // It writes a timestamp from a Date, and would parse a string first.
    const parameters = parametersOf(workload, "mysql") as (items: Item[]) => string[];
    const insert = byLength(text.insert);
    const update = text.update + text.returning;
    return {
      select: (select) => sql.unsafe(select, [], { ...PREPARED, simple: false } as typeof PREPARED),
      readTwo: (first, second) =>
        sql.begin(async (tx) => [
          one((await tx.unsafe(text.byKey, [first], PREPARED).values())[0]),
          one((await tx.unsafe(text.byKey, [second], PREPARED).values())[0]),
        ]),
      update: async (key, value) =>
        one((await sql.unsafe(update, [value as number, key], PREPARED).values())[0]),
      all: async () =>
        many(await sql.unsafe(text.all, [], { ...PREPARED, simple: false } as typeof PREPARED).values()),
      range: async (from) => many(await sql.unsafe(text.range, [from], PREPARED).values()),
      byKey: async (key) => one((await sql.unsafe(text.byKey, [key], PREPARED).values())[0]),
      insert: (items) =>
        sql.begin(async (tx) => {
          for (const batch of batchesOf(items)) await tx.unsafe(insert(batch), parameters(batch), PREPARED);
        }),
    };
  }
  return { ways: (workload) => ({ "postgres.js": withNesting(workload, accessOf) }), close: () => sql.end() };
}
