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

/** The same made-up orders on every call. */
export function makeOrders(count: number): Order[] {
  return Array.from({ length: count }, (_, index) => {
    const id = index + 1;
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
