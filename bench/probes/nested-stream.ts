// Streams orders with their lines in a process of its own, and prints what it saw and the most memory that it used.
import { connect, nest, t } from "rowcast";
import { watchStream } from "./watch-stream.ts";

const [rows, linesPerOrder] = process.argv.slice(2);
// The keys are text, which costs a stream the most to remember.
const QUERY = `with recursive line(id) as (select 0 union all select id + 1 from line limit ${rows})
  select 'order ' || (id / ${linesPerOrder}) as code, id as lines_id from line`;
const target = nest({ code: t.text().key() }, { lines: [{ id: t.int().key() }] });

const db = await connect("sqlite::memory:");
const seen = await watchStream(db.stream(target, QUERY), ({ lines }) =>
  lines.reduce((sum, { id }) => sum + id, 0),
);
await db.close();
console.log(JSON.stringify(seen));
