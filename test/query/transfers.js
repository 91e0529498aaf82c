// Moves money between accounts. Run as a program, it does so on the database whose URL it is given.
import { fileURLToPath } from "node:url";

/** Starts 200 transfers at once, every tenth of which throws midway, and gives how many committed. */
export async function transferConcurrently({ defineEntity, t }, db) {
  const columns = { id: t.int().key(), balance: t.int(), moves: t.int() };
  const accounts = db.repository(defineEntity(class Account {}, { columns }));
  const transfer = (n) => async () => {
    for (const [id, amount] of [
      [n % 5, -n],
      [(n * 3 + 1) % 5, n],
    ].sort(([a], [b]) => a - b)) {
      const { balance, moves } = await accounts.get(id, { lock: "update" });
      await new Promise((wake) => setImmediate(wake));
      await accounts.update(id, { balance: balance + amount, moves: moves + 1 });
      if (n % 10 === 0) throw new RangeError("declined");
    }
  };
  const outcomes = await Promise.allSettled(
    Array.from({ length: 200 }, (_, n) => db.transaction(transfer(n), { retries: 20 })),
  );
  const unexpected = outcomes.find(({ reason }) => reason && !(reason instanceof RangeError));
  if (unexpected) throw unexpected.reason;
  return outcomes.filter(({ status }) => status === "fulfilled").length;
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const rowcast = await import("rowcast");
  const db = await rowcast.connect(process.argv[2]);
  console.log(await transferConcurrently(rowcast, db));
  await db.close();
}
