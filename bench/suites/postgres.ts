import pg from "pg";
import postgres from "postgres";
import { connect } from "rowcast";
import { startPostgres } from "../../test/servers/postgres.ts";
import { compare, type Side } from "../measure.ts";
import { COLUMNS, createOrders, makeOrders, Order, SELECT_ORDERS } from "../mixed-rows.ts";

const ROWS = 100_000;
const ROWS_PER_INSERT = 1000;
const LOOKUPS = 2000;

const server = await startPostgres({ durable: true });
const db = await connect(server.url);
const pool = new pg.Pool({ connectionString: server.url });
const postgresJs = postgres(server.url);
const repository = db.repository(Order);
const orders = makeOrders(ROWS);

/** The hand-written, unchecked mapping of a row that the driver has parsed. */
function orderFrom(row: Record<string, unknown>): Order {
  const order = new Order();
  order.id = row.id as number;
  order.customerId = row.customer_id as number;
  order.couponId = row.coupon_id as number | null;
  order.reference = row.reference as string;
  order.email = row.email as string;
  order.note = row.note as string | null;
  order.weight = row.weight as number;
  order.gift = row.gift as boolean;
  order.placedAt = row.placed_at as Date;
  order.status = row.status as Order["status"];
  return order;
}

function valuesOf(order: Order): unknown[] {
  const { id, customerId, couponId, reference, email, note, weight, gift, placedAt, status } = order;
  return [id, customerId, couponId, reference, email, note, weight, gift, placedAt, status];
}

async function insertByHand(): Promise<void> {
  const tuples = Array.from(
    { length: ROWS_PER_INSERT },
    (_, row) => `(${COLUMNS.map((_, at) => `$${row * COLUMNS.length + at + 1}`)})`,
  );
  const text = `insert into orders (${COLUMNS}) values ${tuples}`;
  const client = await pool.connect();
  await client.query("begin");
  for (let first = 0; first < ROWS; first += ROWS_PER_INSERT) {
    const values: unknown[] = [];
    for (const order of orders.slice(first, first + ROWS_PER_INSERT)) values.push(...valuesOf(order));
    await client.query({ name: "insert_orders", text, values });
  }
  await client.query("commit");
  client.release();
}

function inserting(name: string, run: () => Promise<unknown>): Side {
  const digest = "select count(*), md5(string_agg(orders::text, '' order by id)) from orders";
  return {
    name,
    run,
    before: () => pool.query("truncate orders"),
    outcome: async () => (await pool.query(digest)).rows,
  };
}

function lookingUp(name: string, get: (id: number) => Promise<Order | null>): Side {
  return {
    name,
    async run() {
      const found = [];
      for (let turn = 0; turn < LOOKUPS; turn++) found.push(await get(((turn * 7919) % ROWS) + 1));
      return found;
    },
  };
}

try {
  await db.script(createOrders("timestamptz"));
  await compare({
    title: "PostgreSQL: insert 100,000 rows",
    target: 1,
    rounds: 7,
    sides: [
      inserting("prepared 1,000-row INSERTs", insertByHand),
      inserting("rowcast", () => repository.insertMany(orders)),
    ],
  });
  await pool.query("vacuum analyze orders");
  await compare({
    title: "PostgreSQL: read 100,000 rows of ten mixed columns",
    target: 0.8,
    sides: [
      { name: "by hand on pg", run: async () => (await pool.query(SELECT_ORDERS)).rows.map(orderFrom) },
      { name: "postgres.js", run: async () => Array.from(await postgresJs.unsafe(SELECT_ORDERS), orderFrom) },
      { name: "rowcast", run: () => db.query(Order, SELECT_ORDERS) },
    ],
  });
  const text = `${SELECT_ORDERS} where id = $1`;
  await compare({
    title: "PostgreSQL: 2,000 reads by key",
    rounds: 7,
    sides: [
      lookingUp("by hand on pg, prepared", async (id) =>
        orderFrom((await pool.query({ name: "get_order", text, values: [id] })).rows[0]),
      ),
      lookingUp("rowcast", (id) => repository.get(id)),
    ],
  });
} finally {
  await Promise.all([db.close(), pool.end(), postgresJs.end()]);
  await server.stop();
}
