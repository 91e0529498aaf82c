import { sized, spelled } from "../measure.ts";
import { makeOrders } from "../mixed-rows.ts";
import { type Dialect, fieldsOf, type Item, type Kind, SCALE, sqlTypeOf, type Workload } from "./workload.ts";

export interface MadeUpWorkload extends Workload {
  readonly count: number;
  /** What a row holds, for titles. */
  readonly holds: string;
  /** The same items on every call, with keys from 1. */
  make(count: number): Item[];
}

export const ORDERS: MadeUpWorkload = {
  table: "orders",
  holds: "ten mixed columns",
  count: sized(100_000),
  fields: fieldsOf({
    id: "int",
    customerId: "int",
    couponId: "int?",
    reference: "text",
    email: "text",
    note: "text?",
    weight: "float",
    gift: "boolean",
    placedAt: "instant",
    status: "enum",
  }),
  make: (count) => makeOrders(count).map((order) => ({ ...order })),
};

type Column = readonly [kind: Kind | `${Kind}?`, valueOf: (id: number) => unknown];

function madeUp(table: string, holds: string, count: number, others: Record<string, Column>): MadeUpWorkload {
  const columns = Object.entries<Column>({ id: ["int", (id) => id], ...others });
  const itemOf = (id: number): Item =>
    Object.fromEntries(columns.map(([property, [, valueAt]]) => [property, valueAt(id)]));
  return {
    table,
    holds,
    count: sized(count),
    fields: fieldsOf(Object.fromEntries(columns.map(([property, [kind]]) => [property, kind]))),
    make: (length) => Array.from({ length }, (_, index) => itemOf(index + 1)),
  };
}

function numbered(name: string, count: number, columnAt: (at: number) => Column): Record<string, Column> {
  return Object.fromEntries(Array.from({ length: count }, (_, at) => [`${name}${at}`, columnAt(at)]));
}

export const WIDE = madeUp("surveys", "60 columns", 10_000, {
  ...numbered("count", 15, (at) => ["int", (id) => (id * 31 + at * 977) % 100_000]),
  ...numbered("rank", 8, (at) => ["int?", (id) => ((id + at) % 3 === 0 ? null : id % 90)]),
  ...numbered("answer", 16, (at) => ["text", (id) => `answer ${(id * 13 + at) % 5000}`]),
  ...numbered("score", 10, (at) => ["float", (id) => ((id * 7 + at) % 4000) / 16]),
  ...numbered("agreed", 6, (at) => ["boolean", (id) => (id + at) % 2 === 0]),
  ...numbered("seen", 4, (at) => ["instant", (id) => new Date(1_700_000_000_000 + id * 90_001 + at)]),
});

/** One article in five is not ASCII. */
function prose(id: number, sentences: number): string {
  const place = id % 5 === 0 ? "Kraków – 港区" : "the north quay";
  const sentence = (at: number): string => `Crate ${id * 17 + at} was weighed and sealed at ${place}.`;
  return Array.from({ length: sentences }, (_, at) => sentence(at)).join(" ");
}

const TEXTS = madeUp("articles", "long text", 10_000, {
  title: ["text", (id) => prose(id, 1)],
  author: ["text", (id) => `Author ${id % 400}`],
  summary: ["text?", (id) => (id % 7 === 0 ? null : prose(id, 5))],
  body: ["text", (id) => prose(id, 20 + (id % 30))],
});

function amount(seed: number): string {
  const fraction = String((seed * 37) % 10 ** SCALE.decimal).padStart(SCALE.decimal, "0");
  return `${seed % 9 === 0 ? "-" : ""}${1 + ((seed * 7919) % 10 ** (1 + (seed % 9)))}.${fraction}`;
}

const DECIMALS = madeUp(
  "balances",
  "eight decimals",
  30_000,
  numbered("amount", 8, (at) => ["decimal", (id) => amount(id * 8 + at)]),
);

export const MADE_UP = [ORDERS, WIDE, TEXTS, DECIMALS];

export function rowsOf({ count, holds }: MadeUpWorkload): string {
  return `${spelled(count)} rows of ${holds}`;
}

export function createTableOf({ table, fields }: Workload, dialect: Dialect): string {
  const columns = fields.map(
    ({ column, kind, nullable }, at) =>
      `${column} ${sqlTypeOf(kind, dialect)}${at === 0 ? " primary key" : nullable ? "" : " not null"}`,
  );
  return `create table ${table} (${columns.join(", ")})`;
}
