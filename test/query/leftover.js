// Prints what becomes of late calls after garbage collection, while no transaction is open.
import { setTimeout as sleep } from "node:timers/promises";
import { connect, sql } from "rowcast";

const db = await connect(process.argv[2], { poolSize: 1 });
const codeOf = (call) =>
  call.then(
    () => "resolved",
    ({ code }) => code,
  );

async function collect() {
  for (let round = 0; round < 3; round++) {
    await sleep(5);
    globalThis.gc();
  }
}

let late;
await codeOf(
  db.transaction(() => {
    late = collect().then(() => codeOf(db.execute(sql`insert into log values ('late')`)));
    throw new Error("boom");
  }),
);
await codeOf(db.transaction(() => Promise.reject(new Error("This one leaves nothing behind"))));
console.log(await late);

// Nothing but the waiting call refers to its time-out.
await db.transaction(
  async () => {
    let waiting;
    const holding = db.transaction(async () =>
      console.log(await Promise.race([waiting, sleep(3000, "waits", { ref: false })])),
    );
    waiting = codeOf(db.table(sql`select 1`, { signal: AbortSignal.timeout(150) }));
    await Promise.all([collect(), holding]);
  },
  { signal: new AbortController().signal },
);
await db.close();
