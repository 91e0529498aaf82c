// Streams a query's orders in a process of its own, and prints what it saw and the most memory that it used.
import { connect } from "rowcast";
import { Order } from "../mixed-rows.ts";

const ROWS_PER_SAMPLE = 4096;

const [url, query] = process.argv.slice(2) as [string, string];
const db = await connect(url);
const seen = { count: 0, sumOfIds: 0, heap: 0, resident: 0 };
const start = performance.now();
for await (const { id } of db.stream(Order, query)) {
  seen.sumOfIds += id;
  if (seen.count++ % ROWS_PER_SAMPLE !== 0) continue;
  // Buffers lie outside the heap, so its limit alone would not show rows that pile up as bytes.
  const { heapUsed, rss } = process.memoryUsage();
  seen.heap = Math.max(seen.heap, heapUsed / 2 ** 20);
  seen.resident = Math.max(seen.resident, rss / 2 ** 20);
}
const seconds = (performance.now() - start) / 1000;
await db.close();
console.log(JSON.stringify({ ...seen, seconds }));
