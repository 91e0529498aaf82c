import { type ColumnType, entityClass, t } from "rowcast";
import { Order, STATUSES } from "../mixed-rows.ts";
import { PRECISION, SCALE, type Workload } from "../workloads/workload.ts";

const TYPES = {
  int: t.int(),
  float: t.float(),
  text: t.text(),
  boolean: t.boolean(),
  instant: t.datetime(),
  enum: t.enum(STATUSES),
  decimal: t.decimal(PRECISION, SCALE.decimal),
  price: t.decimal(PRECISION, SCALE.price),
};

/** The options that `defineEntity` takes for a table. */
export function definitionOf({ table, fields }: Workload): {
  table: string;
  columns: Record<string, ColumnType<unknown>>;
} {
  const columns = fields.map(({ property, kind, nullable }, at) => {
    const type: ColumnType<unknown> = nullable ? TYPES[kind].nullable() : TYPES[kind];
    return [property, at === 0 ? type.key() : type];
  });
  return { table, columns: Object.fromEntries(columns) };
}

export interface Declaration {
  classOf(orders: Workload): new () => object;
  /** The highest ratio that its large read should have to that of `defineEntity`. */
  readonly atMost?: number;
}

/** The orders' class in each way but `defineEntity`. Each is a side, "rowcast, decorators", and a column of the README. */
export const DECLARATIONS: Record<string, Declaration> = {
  entityClass: { classOf: (orders) => class extends entityClass(definitionOf(orders)) {}, atMost: 1.05 },
  decorators: { classOf: () => Order },
};
