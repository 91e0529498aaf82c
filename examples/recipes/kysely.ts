// Kysely builds the query and trusts your row types. rowcast checks each cell, and gives instances.
import type { Kysely } from "kysely";
import { type Mapped, mapRow, mapRows, t } from "rowcast";
import { Payment } from "./payment.ts";

/** The tables as SQLite stores them. Open the handle with `defaultSafeIntegers()`, or it rounds large ids. */
export interface Tables {
  customer: { id: bigint; name: string };
  payment: { id: bigint; customer_id: bigint | null; amount: number; refunded: bigint; paid_at: string };
}

export async function paymentsOver(db: Kysely<Tables>, least: number): Promise<Payment[]> {
  const rows = await db.selectFrom("payment").selectAll().where("amount", ">", least).orderBy("id").execute();
  return mapRows(Payment, rows);
}

// Declared once, because the mapper is compiled and cached for each target.
const receipt = {
  amount: t.decimal(10, 2),
  customer: t.embedded({ id: t.int().key(), name: t.text() }).nullable(),
};

/** Prefixed columns become a nested object, which is null where the left join found nothing. */
export async function receipts(db: Kysely<Tables>): Promise<Mapped<typeof receipt>[]> {
  const rows = await db
    .selectFrom("payment")
    .leftJoin("customer", "customer.id", "payment.customer_id")
    .select(["amount", "customer.id as customer_id", "customer.name as customer_name"])
    .orderBy("payment.id")
    .execute();
  return mapRows(receipt, rows);
}

export async function* streamPayments(db: Kysely<Tables>): AsyncGenerator<Payment> {
  for await (const row of db.selectFrom("payment").selectAll().orderBy("id").stream())
    yield mapRow(Payment, row);
}
