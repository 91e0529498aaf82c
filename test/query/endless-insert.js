// Inserts rows until it is killed, and says when many have been sent.
import { connect, defineEntity, t } from "rowcast";

const db = await connect(process.argv[2]);
async function* rows() {
  for (let n = 0; n < 300_000; n++) yield { name: `${n}`.padEnd(100, "x") };
  console.log("midway");
  await new Promise((wake) => setTimeout(wake, 60_000));
}
await db.repository(defineEntity(class Log {}, { columns: { name: t.text() } })).insertMany(rows());
