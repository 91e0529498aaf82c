// Streams a query's orders in a process of its own, and prints what it saw and the most memory that it used.
import { connect } from "rowcast";
import { Order } from "../mixed-rows.ts";
import { watchStream } from "./watch-stream.ts";

const [url, query] = process.argv.slice(2) as [string, string];
const db = await connect(url);
const seen = await watchStream(db.stream(Order, query), ({ id }) => id);
await db.close();
console.log(JSON.stringify(seen));
