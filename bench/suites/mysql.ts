import mysql, { type RowDataPacket } from "mysql2/promise";
import { connect } from "rowcast";
import { startMariadb } from "../../test/servers/mariadb.ts";
import { compare, type Side } from "../measure.ts";
import { COLUMNS, createOrders, makeOrders, Order, SELECT_ORDERS } from "../mixed-rows.ts";

const ROWS = 100_000;
const ROWS_PER_INSERT = 1000;
const LOOKUPS = 2000;

const server = await startMariadb({ durable: true });
const db = await connect(server.url);
const pool = mysql.createPool({ uri: server.url, timezone: "Z" });
const repository = db.repository(Order);
const orders = makeOrders(ROWS);

/** The hand-written, unchecked mapping of a row that mysql2 has parsed. */
function orderFrom(row: RowDataPacket): Order {
  const order = new Order();
  order.id = row.id;
  order.customerId = row.customer_id;
  order.couponId = row.coupon_id;
  order.reference = row.reference;
  order.email = row.email;
  order.note = row.note;
  order.weight = row.weight;
  order.gift = row.gift === 1;
  order.placedAt = row.placed_at;
  order.status = row.status;
  return order;
}

async function readByHand(method: "query" | "execute", text: string, values?: number[]): Promise<Order[]> {
  const [rows] = await pool[method]<RowDataPacket[]>(text, values);
  return rows.map(orderFrom);
}

async function insertByHand(method: "query" | "execute"): Promise<void> {
  const head = `insert into orders (${COLUMNS}) values`;
  const prepared = `${head} ${Array(ROWS_PER_INSERT).fill(`(${COLUMNS.map(() => "?")})`)}`;
  const connection = await pool.getConnection();
  await connection.beginTransaction();
  for (let first = 0; first < ROWS; first += ROWS_PER_INSERT) {
    const rows = orders
      .slice(first, first + ROWS_PER_INSERT)
      .map((o) => [
        o.id,
        o.customerId,
        o.couponId,
        o.reference,
        o.email,
        o.note,
        o.weight,
        o.gift,
        o.placedAt,
        o.status,
      ]);
    await (method === "query"
      ? connection.query(`${head} ?`, [rows])
      : connection.execute(prepared, rows.flat()));
  }
  await connection.commit();
  connection.release();
}

function inserting(name: string, run: () => Promise<unknown>): Side {
  return {
    name,
    run,
    before: () => pool.query("truncate orders"),
    outcome: () => readByHand("query", `${SELECT_ORDERS} order by id`),
  };
}

function lookingUp(name: string, get: (id: number) => Promise<unknown>): Side {
  const keys = Array.from({ length: LOOKUPS }, (_, turn) => ((turn * 7919) % ROWS) + 1);
  async function run(): Promise<unknown[]> {
    const found = [];
    for (const key of keys) found.push(await get(key));
    return found;
  }
  return { name, run };
}

try {
  await db.script(createOrders("datetime(3)"));
  await compare({
    title: "MariaDB: insert 100,000 rows",
    target: 1,
    rounds: 7,
    sides: [
      inserting("prepared 1,000-row INSERTs", () => insertByHand("execute")),
      inserting("1,000-row INSERTs as text", () => insertByHand("query")),
      inserting("rowcast", () => repository.insertMany(orders)),
    ],
  });
  await compare({
    title: "MariaDB: read 100,000 rows of ten mixed columns",
    target: 0.8,
    sides: [
      { name: "by hand on mysql2, execute", run: () => readByHand("execute", SELECT_ORDERS) },
      { name: "by hand on mysql2, query", run: () => readByHand("query", SELECT_ORDERS) },
      { name: "rowcast", run: () => db.query(Order, SELECT_ORDERS) },
    ],
  });
  const byKey = `${SELECT_ORDERS} where id = ?`;
  await compare({
    title: "MariaDB: 2,000 reads by key",
    rounds: 7,
    sides: [
      lookingUp("by hand on mysql2, execute", async (id) => (await readByHand("execute", byKey, [id]))[0]),
      lookingUp("rowcast", (id) => repository.get(id)),
    ],
  });
} finally {
  await Promise.all([db.close(), pool.end()]);
  await server.stop();
}
