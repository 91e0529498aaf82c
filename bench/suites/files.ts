// CSV bytes to checked instances, against other parsers that feed the same checks in zod.
import { parse } from "csv-parse/sync";
import Papa from "papaparse";
import { defineEntity, t } from "rowcast";
import { readRows } from "rowcast/files";
import { inferSchema, initParser } from "udsv";
import { z } from "zod";
import { compare, sized, spelled } from "../measure.ts";

const ROWS = sized(50_000);

class Order {
  id!: number;
  customer!: string;
  quantity!: number;
  price!: string;
  weight!: number;
  paid!: boolean;
  placedAt!: Date;
  note!: string | null;
}

defineEntity(Order, {
  columns: {
    id: t.int(),
    customer: t.text(),
    quantity: t.int(),
    price: t.decimal(10, 2),
    weight: t.float(),
    paid: t.boolean(),
    placedAt: t.datetime(),
    note: t.text().nullable(),
  },
});

const schema = z.object({
  id: z.coerce.number().int(),
  customer: z.string(),
  quantity: z.coerce.number().int(),
  price: z.string().regex(/^-?\d{1,8}\.\d\d$/),
  weight: z.coerce.number(),
  paid: z.stringbool(),
  placedAt: z.coerce.date(),
  note: z.string().nullable(),
});

function toOrder(record: unknown): Order {
  const checked = schema.parse(record);
  const order = new Order();
  order.id = checked.id;
  order.customer = checked.customer;
  order.quantity = checked.quantity;
  order.price = checked.price;
  order.weight = checked.weight;
  order.paid = checked.paid;
  order.placedAt = checked.placedAt;
  order.note = checked.note || null;
  return order;
}

/** One row in five has a quoted cell, and two in three an empty one. */
function ordersCsv(count: number): Buffer {
  const lines = ["id,customer,quantity,price,weight,paid,placedAt,note"];
  for (let id = 1; id <= count; id++) {
    const customer = id % 5 === 0 ? `"Müller, ""No. ${id % 977}"""` : `Customer ${id % 977}`;
    const placedAt = new Date(1_700_000_000_000 + id * 61_000).toISOString();
    const price = ((id % 99_991) / 100).toFixed(2);
    const note = id % 3 === 0 ? `leave at door ${id}` : "";
    lines.push([id, customer, id % 40, price, (id % 1000) / 8, id % 2 === 0, placedAt, note].join(","));
  }
  return Buffer.from(`${lines.join("\n")}\n`);
}

const csv = ordersCsv(ROWS);

await compare({
  title: `${spelled(ROWS)} rows of CSV to checked instances`,
  target: 0.5,
  rounds: 7,
  sides: [
    { name: "csv-parse + zod", run: () => parse(csv, { columns: true }).map(toOrder) },
    { name: "rowcast", run: () => readRows(Order, csv) },
    {
      name: "Papa Parse + zod",
      run: () => Papa.parse(csv.toString(), { header: true, skipEmptyLines: true }).data.map(toOrder),
    },
    {
      name: "uDSV + zod",
      run() {
        const text = csv.toString();
        return initParser(inferSchema(text)).stringObjs(text).map(toOrder);
      },
    },
  ],
});

const whole = ordersCsv(ROWS * 10);
// The sides read different files, so each is checked to have read all of its own.
const share = (count: number) => (orders: unknown) => (orders as Order[]).length / count;

await compare({
  title: `Ten times the rows of CSV: ${spelled(ROWS * 10)} against ${spelled(ROWS)}`,
  target: 12,
  rounds: 3,
  sides: [
    { name: "rowcast, a tenth of the rows", run: () => readRows(Order, csv), outcome: share(ROWS) },
    { name: "rowcast", run: () => readRows(Order, whole), outcome: share(ROWS * 10) },
  ],
});
