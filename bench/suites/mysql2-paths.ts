// Code on mysql2's internals stays only while it is at least 15% faster than the documented API on two workloads.
import { BY_HAND, openByHand } from "../contenders/by-hand.ts";
import type { Access, Address } from "../contenders/contender.ts";
import { openRowcast } from "../contenders/rowcast.ts";
import { withDatabase } from "../databases.ts";
import { compare, type Side, sized, spelled } from "../measure.ts";
import { repeat } from "../repetition.ts";
import { createTableOf, MADE_UP, ORDERS, rowsOf } from "../workloads/made-up.ts";
import { digestOf, type Workload } from "../workloads/workload.ts";

const LOOKUPS = sized(500);

/** The driver reads the variable when it connects. */
function openWith(internals: "on" | "off", address: Address): ReturnType<typeof openRowcast> {
  process.env.ROWCAST_DRIVER_INTERNALS = internals;
  return openRowcast(address);
}

await withDatabase("mysql", async (database) => {
  const documented = await openWith("off", database.address);
  const internals = await openWith("on", database.address);
  const byHand = await openByHand(database.address);

  /** The hand-written side has no `typeCast` and checks nothing, so it shows how far tuning could take the first. */
  function race(
    title: string,
    workload: Workload,
    use: (access: Access) => Promise<unknown>,
    more: Partial<Side> = {},
  ): Promise<void> {
    const sides = Object.entries({
      "rowcast, documented API": documented.ways(workload).rowcast!,
      rowcast: internals.ways(workload).rowcast!,
      [BY_HAND]: byHand.ways(workload)[BY_HAND]!,
    }).map(([name, access]) => ({
      name,
      run: () => use(access),
      outcome: (items: unknown) => digestOf(workload, items),
      ...more,
    }));
    return compare({ title: `mysql2's internals: ${title}`, sides, rounds: 9 });
  }

  try {
    for (const workload of MADE_UP) {
      await database.run(createTableOf(workload, "mysql"));
      await byHand.ways(workload)[BY_HAND]!.insert!(workload.make(workload.count));
      await database.settle(workload.table);
      await race(`read ${rowsOf(workload)}`, workload, ({ all }) => all!());
    }
    await race(`one row by key, ${spelled(LOOKUPS)} times`, ORDERS, ({ byKey }) =>
      repeat(LOOKUPS, ORDERS.count, byKey!),
    );
    const items = ORDERS.make(sized(20_000));
    await race(`insert ${spelled(items.length)} rows`, ORDERS, ({ insert }) => insert!(items), {
      before: () => database.empty(ORDERS.table),
      outcome: async () => digestOf(ORDERS, await byHand.ways(ORDERS)[BY_HAND]!.all!()),
    });
  } finally {
    for (const contender of [documented, internals, byHand]) await contender.close();
  }
});
