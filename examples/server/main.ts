// npm run build && npx tsx examples/server/main.ts [file.db]
// curl -H 'x-shop: north' localhost:3000/books -d '{"isbn":"978-0141439518","title":"Emma","price":"7.99"}'
// curl -H 'x-shop: north' localhost:3000/books/import --data-binary @books.csv
// curl -H 'x-shop: north' localhost:3000/books/1/stock -d '{"change":5}'
// curl -H 'x-shop: north' 'localhost:3000/books?title=emma&maxPrice=10&limit=10'
import type { AddressInfo } from "node:net";
import { connect } from "rowcast";
import { createBookServer } from "./server.ts";

const db = await connect(`sqlite:${process.argv[2] ?? ":memory:"}`);
const server = await createBookServer(db);
server.listen(Number(process.env.PORT ?? 3000), "127.0.0.1", () => {
  console.log(`Listening on http://127.0.0.1:${(server.address() as AddressInfo).port}`);
});
for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => server.close(() => db.close()));
