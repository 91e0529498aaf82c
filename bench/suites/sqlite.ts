import BetterSqlite3 from "better-sqlite3";
import { connect, DataTable, mapRows, sql } from "rowcast";
import { compare } from "../measure.ts";
import { COLUMNS, createOrders, makeOrders, Order, orderFromSqlite, SELECT_ORDERS } from "../mixed-rows.ts";

const ROWS = 100_000;
const handle = new BetterSqlite3(":memory:");
handle.exec(createOrders("text"));
const db = await connect(handle);
const repository = db.repository(Order);
const orders = makeOrders(ROWS);

const insert = handle.prepare(`insert into orders values (${COLUMNS.map(() => "?")})`);
const insertByHand = handle.transaction(() => {
  for (const o of orders) {
    insert.run(
      o.id,
      o.customerId,
      o.couponId,
      o.reference,
      o.email,
      o.note,
      o.weight,
      o.gift ? 1 : 0,
      o.placedAt.toISOString(),
      o.status,
    );
  }
});
const all = handle.prepare<[], unknown[]>(SELECT_ORDERS).raw();
const stored = { before: () => handle.exec("delete from orders"), outcome: () => all.all() };
await compare({
  title: "SQLite: insert 100,000",
  target: 1,
  sides: [
    { name: "hand-written", run: insertByHand, ...stored },
    { name: "rowcast", run: () => repository.insertMany(orders), ...stored },
  ],
});

await compare({
  title: "SQLite: 100,000 rows to instances",
  target: 0.45,
  sides: [
    { name: "hand-written", run: () => all.all().map(orderFromSqlite) },
    { name: "rowcast", run: () => db.query(Order, SELECT_ORDERS) },
  ],
});

const rows = all.all();
const table = new DataTable(COLUMNS, rows as never);
await compare({
  title: "In memory: 100,000 rows to instances",
  target: 1,
  sides: [
    { name: "hand-written", run: () => rows.map(orderFromSqlite) },
    { name: "rowcast", run: () => mapRows(Order, table) },
  ],
});

function repeated(times: number, read: (id: number) => Promise<unknown>): () => Promise<unknown> {
  return async () => {
    let last: unknown;
    for (let turn = 0; turn < times; turn++) last = await read(1 + ((turn * 7919) % (ROWS - 100)));
    return last;
  };
}

const byKey = handle.prepare<[number], unknown[]>(`${SELECT_ORDERS} where id = ?`).raw();
async function getByHand(id: number): Promise<Order | null> {
  const row = byKey.get(id);
  return row === undefined ? null : orderFromSqlite(row);
}
await compare({
  title: "SQLite: one row by key, 20,000 times",
  target: 1.25,
  sides: [
    { name: "hand-written", run: repeated(20_000, getByHand) },
    { name: "rowcast", run: repeated(20_000, (id) => repository.get(id)) },
    {
      name: "rowcast, db.one with *",
      run: repeated(20_000, (id) => db.one(Order, sql`select * from orders where id = ${id}`)),
    },
  ],
});

const hundred = `${SELECT_ORDERS} where id >= ? limit 100`;
const hundredByHand = handle.prepare<[number], unknown[]>(hundred).raw();
await compare({
  title: "SQLite: 100 rows, 500 times",
  target: 0.8,
  sides: [
    { name: "hand-written", run: repeated(500, async (id) => hundredByHand.all(id).map(orderFromSqlite)) },
    { name: "rowcast", run: repeated(500, (id) => db.query(Order, hundred, [id])) },
  ],
});
