// `updateMany` against what it replaces: one prepared UPDATE for each row, in one transaction.
import { BY_HAND, openByHand } from "../contenders/by-hand.ts";
import type { Address } from "../contenders/contender.ts";
import { mysqlPool, postgresPool } from "../contenders/pools.ts";
import { entityOf, openRowcast } from "../contenders/rowcast.ts";
import { LABELS, withDatabase } from "../databases.ts";
import { compare, sized, spelled } from "../measure.ts";
import { createTableOf, ORDERS } from "../workloads/made-up.ts";
import { keyOf, patchedOf } from "../workloads/workload.ts";

const COUNT = sized(10_000);
const [key, patched] = [keyOf(ORDERS), patchedOf(ORDERS)];

interface Loop {
  run(pairs: readonly (number | string)[][]): unknown;
  close(): unknown;
}

async function openLoop(address: Address): Promise<Loop> {
  const [first, second] = address.dialect === "postgres" ? ["$1", "$2"] : ["?", "?"];
  const text = `update ${ORDERS.table} set ${patched.column} = ${first} where ${key.column} = ${second}`;
  if (address.dialect === "sqlite") {
    const update = address.handle.prepare(text);
    const run = address.handle.transaction((pairs: readonly unknown[][]) => {
      for (const pair of pairs) update.run(pair);
    });
    return { run, close() {} };
  }
  if (address.dialect === "postgres") {
    const pool = postgresPool(address.url);
    return {
      async run(pairs) {
        const client = await pool.connect();
        await client.query("begin");
        for (const values of pairs) await client.query({ name: "update", text, values });
        await client.query("commit");
        client.release();
      },
      close: () => pool.end(),
    };
  }
  const pool = mysqlPool(address.url).promise();
  return {
    async run(pairs) {
      const connection = await pool.getConnection();
      await connection.beginTransaction();
      for (const values of pairs) await connection.execute(text, values);
      await connection.commit();
      connection.release();
    },
    close: () => pool.end(),
  };
}

for (const dialect of ["sqlite", "postgres", "mysql"] as const)
  await withDatabase(dialect, async (database) => {
    const { address } = database;
    await database.run(createTableOf(ORDERS, dialect));
    const byHand = await openByHand(address);
    const orders = ORDERS.make(COUNT) as Record<string, number>[];
    await byHand.ways(ORDERS)[BY_HAND]!.insert!(orders);
    await byHand.close();
    const [loop, { db, close }] = [await openLoop(address), await openRowcast(address)];
    const repository = db.repository(entityOf(ORDERS));
    const pairs = orders.map((order, at) => [at + 1, order[key.property]!]);
    const patches = pairs.map(([value, id]) => ({ [key.property]: id, [patched.property]: value }));
    const shared = {
      // Every run changes every row, and starts from a tidy table.
      async before() {
        await database.run(`update ${ORDERS.table} set ${patched.column} = 0`);
        await database.settle(ORDERS.table);
      },
      outcome: async () =>
        (await db.table(`select ${patched.column} from ${ORDERS.table} order by ${key.column}`)).rows,
    };
    await compare({
      title: `${LABELS[dialect]}: update ${spelled(COUNT)} rows, each by its key`,
      target: dialect === "sqlite" ? undefined : 0.3,
      rounds: 5,
      // A cold run alone outlasts the usual warm-up.
      warmUpMs: 1000,
      sides: [
        { name: BY_HAND, run: () => loop.run(pairs), ...shared },
        { name: "rowcast", run: () => repository.updateMany(patches), ...shared },
      ],
    });
    await Promise.all([loop.close(), close()]);
  });
