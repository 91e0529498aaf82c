import { column, entity, t } from "rowcast";

export const STATUSES = ["new", "paid", "shipped", "returned"] as const;
type Status = (typeof STATUSES)[number];

/** Ten mixed columns: integers, text, NULLs, a float, a boolean, a timestamp and an enum. */
@entity({ table: "orders" })
export class Order {
  @column(t.int().key()) id!: number;
  @column(t.int()) customerId!: number;
  @column(t.int().nullable()) couponId!: number | null;
  @column(t.text()) reference!: string;
  @column(t.text()) email!: string;
  @column(t.text().nullable()) note!: string | null;
  @column(t.float()) weight!: number;
  @column(t.boolean()) gift!: boolean;
  @column(t.datetime()) placedAt!: Date;
  @column(t.enum(STATUSES)) status!: Status;
}

export const COLUMNS = [
  "id",
  "customer_id",
  "coupon_id",
  "reference",
  "email",
  "note",
  "weight",
  "gift",
  "placed_at",
  "status",
];
export const SELECT_ORDERS = `select ${COLUMNS.join(", ")} from orders`;

/** `instant` is the database's type for the timestamp. */
export function createOrders(instant: string): string {
  return `create table orders (
    id integer primary key, customer_id integer not null, coupon_id integer,
    reference varchar(20) not null, email varchar(60) not null, note varchar(200),
    weight double precision not null, gift boolean not null, placed_at ${instant} not null,
    status varchar(10) not null)`;
}

/** The same made-up orders on every call. */
export function makeOrders(count: number, first = 1): Order[] {
  return Array.from({ length: count }, (_, index) => {
    const id = first + index;
    const order = new Order();
    order.id = id;
    order.customerId = (id * 7919) % 50_000;
    order.couponId = id % 3 === 0 ? id % 500 : null;
    order.reference = `ORD-${String(id).padStart(8, "0")}`;
    order.email = `customer${order.customerId}@example.com`;
    order.note = id % 4 === 0 ? `Leave parcel ${id} at the side door` : null;
    order.weight = ((id * 37) % 10_000) / 8 + 0.1;
    order.gift = id % 5 === 0;
    order.placedAt = new Date(1_700_000_000_000 + id * 61_007);
    order.status = STATUSES[id % STATUSES.length]!;
    return order;
  });
}

/** The hand-written, unchecked mapping of a SQLite row. */
export function orderFromSqlite(row: unknown[]): Order {
  const order = new Order();
  order.id = row[0] as number;
  order.customerId = row[1] as number;
  order.couponId = row[2] as number | null;
  order.reference = row[3] as string;
  order.email = row[4] as string;
  order.note = row[5] as string | null;
  order.weight = row[6] as number;
  order.gift = row[7] === 1;
  order.placedAt = new Date(row[8] as string);
  order.status = row[9] as Status;
  return order;
}
