// Streams orders with their lines in a process of its own, and prints what it saw and the most memory that it used.
import { connect, nest, t } from "rowcast";

const ORDERS_PER_SAMPLE = 4096;

const [rows, linesPerOrder] = process.argv.slice(2);
// The keys are text, which costs a stream the most to remember.
const QUERY = `with recursive line(id) as (select 0 union all select id + 1 from line limit ${rows})
  select 'order ' || (id / ${linesPerOrder}) as code, id as lines_id from line`;
const target = nest({ code: t.text().key() }, { lines: [{ id: t.int().key() }] });

const db = await connect("sqlite::memory:");
const seen = { orders: 0, sumOfIds: 0, heap: 0, resident: 0 };
const start = performance.now();
for await (const { lines } of db.stream(target, QUERY)) {
  for (const { id } of lines) seen.sumOfIds += id;
  if (seen.orders++ % ORDERS_PER_SAMPLE !== 0) continue;
  const { heapUsed, rss } = process.memoryUsage();
  seen.heap = Math.max(seen.heap, heapUsed / 2 ** 20);
  seen.resident = Math.max(seen.resident, rss / 2 ** 20);
}
const seconds = (performance.now() - start) / 1000;
await db.close();
console.log(JSON.stringify({ ...seen, seconds }));
