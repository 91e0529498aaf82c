// Makes each kind of call at every depth near the end of the stack, and prints those that leak a connection.
import { connect, defineEntity, t } from "rowcast";

const Log = defineEntity(class {}, { table: "log", columns: { name: t.text().key() } });
const db = await connect(process.argv[2], { poolSize: 1, acquireTimeout: 3000, onQuery() {} });
// On an exhausted stack, Node loses track of which rejections are handled.
process.on("unhandledRejection", () => {});
const { signal } = new AbortController();

const CALLS = {
  query: () => db.one(t.int(), "select 1"),
  signal: () => db.one(t.int(), "select 1", [], { signal }),
  repository: () => db.repository(Log).get("a"),
  write: () => db.repository(Log).upsert({ name: "a" }),
  script: () => db.script("select 1"),
  stream: async () => {
    for await (const _ of db.stream(t.int(), "select 1"));
  },
  transaction: () => db.transaction(() => {}),
  connection: () => db.connection(() => {}),
};

/** Calls with room for `spare` more frames and 8 * `padding` fewer bytes. Gives what the call gives, or throws. */
function nearTheEnd(spare, padding, call) {
  let left = spare;
  let outcome;
  const unused = new Array(padding);
  function descend() {
    try {
      descend();
    } catch {}
    if (left-- !== 0) return;
    try {
      outcome = Reflect.apply(call, undefined, unused);
    } catch (error) {
      outcome = error;
    }
  }
  descend();
  return outcome;
}

async function overflows(spare, padding, call) {
  try {
    return (await nearTheEnd(spare, padding, call)) instanceof Error;
  } catch (error) {
    if (error.code === "CONNECTION_TIMEOUT" || error.code === "TRANSACTION_ABORTED") throw error;
    return true;
  }
}

/** Gives the call more and more room, until it has had enough for a while. */
async function sweep(call, paddings) {
  let overflowed = 0;
  for (let spare = 0, successes = 0; successes < 10; spare++) {
    for (const padding of paddings) {
      if (await overflows(spare, padding, call)) overflowed++;
      else successes++;
    }
  }
  if (overflowed === 0) throw new Error("The stack never overflowed");
  await CALLS.query();
}

for (const [name, call] of Object.entries(CALLS)) {
  // The first time, code that is not yet compiled overflows far sooner. In a transaction, async hooks are on.
  for (const paddings of [[0], [0, 3, 6]]) {
    try {
      await sweep(call, paddings);
      await db
        .transaction(() => sweep(call, paddings))
        .catch((error) => {
          if (error.code !== "TRANSACTION_ABORTED") throw error;
        });
      // With the connection taken, the call has to queue.
      await sweep(() => Promise.all([CALLS.transaction(), call()]), paddings);
    } catch (error) {
      console.log(name, error);
      process.exit(1);
    }
  }
}
const closing = performance.now();
await db.close();
console.log(performance.now() - closing < 3000 ? "no leak" : "close() waited for a caller that had left");
// A timer that an overflow left half made cannot be cleared.
process.exit();
