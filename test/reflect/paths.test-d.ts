import { mapRows } from "rowcast";
import {
  blank,
  compareBy,
  copy,
  distinctBy,
  findType,
  getPath,
  matches,
  setPath,
  toPlain,
  typeOf,
} from "rowcast/reflect";
import { expectTypeOf } from "vitest";

declare class Order {
  id: bigint;
  placedAt: Date;
  address: { city: string; floor?: number } | null;
  lines: { price: string; tags: string[] }[];
  extra: unknown;
  counts: Record<string, number>;
  total(): string;
}
declare const order: Order;
declare const orders: Order[];
declare const chosen: string;

expectTypeOf(getPath(order, "id")).toEqualTypeOf<bigint>();
expectTypeOf(getPath(order, "address.city")).toEqualTypeOf<string | undefined>();
expectTypeOf(getPath(order, "lines[0].tags[1]")).toEqualTypeOf<string | undefined>();
expectTypeOf(getPath(order, "lines.length")).toEqualTypeOf<number>();
expectTypeOf(getPath(order, "counts.any")).toEqualTypeOf<number>();
expectTypeOf(getPath(orders, "[0].placedAt")).toEqualTypeOf<Date | undefined>();
expectTypeOf(getPath(order, "extra.a.b")).toEqualTypeOf<unknown>();
expectTypeOf(getPath(order, chosen)).toEqualTypeOf<unknown>();
expectTypeOf(getPath({}, "a.b")).toEqualTypeOf<unknown>();
// @ts-expect-error a misspelled name
getPath(order, "address.ctiy");
// @ts-expect-error a list needs a position
getPath(order, "lines.price");
// @ts-expect-error a method is not data
getPath(order, "total");
// @ts-expect-error a date has no members
getPath(order, "placedAt.year");

setPath(order, "address.floor", "3");
setPath(order, "address", { city: "Oslo" });
setPath(order, chosen, null);
// @ts-expect-error a misspelled name
setPath(order, "adress.city", "Oslo");
// @ts-expect-error an object is no date
setPath(order, "placedAt", {});
// @ts-expect-error the column is not nullable
setPath(order, "id", null);

orders.sort(compareBy("address.city", "-id"));
orders.sort(compareBy(chosen));
orders.sort(compareBy<Order>("id"));
// @ts-expect-error a misspelled name
orders.sort(compareBy("id", "-plcedAt"));
expectTypeOf(distinctBy(orders, "id", "address.city")).toEqualTypeOf<Order[]>();
distinctBy(orders);
// @ts-expect-error a misspelled name
distinctBy(orders, "id", "di");

matches(order, {
  "address.city": /^O/,
  id: (id) => (id satisfies bigint) > 0n,
  placedAt: new Date(),
});

expectTypeOf(typeOf(Order).create({})).toEqualTypeOf<Order>();
expectTypeOf(typeOf(order).create({})).toEqualTypeOf<Order>();
expectTypeOf(copy({}, Order)).toEqualTypeOf<Order>();
expectTypeOf(copy({}, order)).toEqualTypeOf<Order>();
expectTypeOf(mapRows(findType<Order>("Order"), [])).toEqualTypeOf<Order[]>();
expectTypeOf(toPlain(order).id).toEqualTypeOf<string>();
expectTypeOf(toPlain(order)).not.toHaveProperty("total");
expectTypeOf(blank(Order).placedAt).toEqualTypeOf<Date | null>();
