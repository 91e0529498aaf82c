import {
  type Cell,
  type DataRow,
  DataTable,
  fromRow,
  type Issue,
  iterateRows,
  type Mapped,
  mapRow,
  mapRows,
  pivot,
  split,
  t,
  toTable,
  tryMapRows,
} from "rowcast";
import { expectTypeOf } from "vitest";
import { z } from "zod";

class Track {
  id = 0;
}
abstract class Pet {
  name = "";
}
class Money {
  constructor(readonly amount: string) {}
}
enum Level {
  Low = 10,
  High = 20,
}
enum Colour {
  Red = "red",
  Blue = "blue",
}
const table = new DataTable(["id"], [[1]]);

// Targets
expectTypeOf(mapRows(Track, table)).toEqualTypeOf<Track[]>();
expectTypeOf(mapRows(Pet, table)).toEqualTypeOf<Pet[]>();
expectTypeOf(mapRows(Money, [{ amount: 1 }])).toEqualTypeOf<Money[]>();
expectTypeOf(mapRows(t.int().nullable(), table)).toEqualTypeOf<(number | null)[]>();
expectTypeOf(mapRows({ id: t.int(), note: t.text().optional().nullable() }, table)).toEqualTypeOf<
  { id: number; note?: string | null }[]
>();
expectTypeOf(mapRows(z.object({ id: z.string().transform(Number) }), table)).toEqualTypeOf<
  { id: number }[]
>();
expectTypeOf(
  mapRows(
    fromRow((row) => row.get("id", t.bigint())),
    table,
  ),
).toEqualTypeOf<bigint[]>();
expectTypeOf(
  mapRows(split([Track, t.embedded(Money).nullable(), { n: t.int() }], { on: ["a", "n"] }), table),
).toEqualTypeOf<[Track, Money | null, { n: number }][]>();

// Column types
const everything = {
  text: t.text(9).trim().named("a").alias("b").hidden(),
  bigint: t.bigint().version(),
  float: t.float().default(() => 1),
  decimal: t.decimal(10, 2),
  boolean: t.boolean({ true: "Y", false: ["N", ""] }),
  date: t.date(),
  datetime: t.datetime({ epoch: "s" }),
  timestamp: t.timestamp(),
  time: t.time(),
  uuid: t.uuid().references(() => Track, { onDelete: "cascade" }),
  letter: t.enum(["a", "b"]),
  json: t.json(),
  checked: t.json(z.array(z.string())),
  bytes: t.bytes(),
  list: t.list(t.int().nullable()),
  tracks: t.list(t.embedded(Track)),
  later: t.embedded(() => Money),
  point: t.embedded({ x: t.int() }, { prefix: "p" }).nullable(),
  custom: t.custom({ read: (cell) => new URL(String(cell)), write: (url) => url.href }),
  unknown: t.unknown(),
};
expectTypeOf<Mapped<typeof everything>>().toEqualTypeOf<{
  text: string;
  bigint: bigint;
  float: number;
  decimal: string;
  boolean: boolean;
  date: string;
  datetime: Date;
  timestamp: string;
  time: string;
  uuid: string;
  letter: "a" | "b";
  json: unknown;
  checked: string[];
  bytes: Uint8Array;
  list: (number | null)[];
  tracks: Track[];
  later: Money;
  point: { x: number } | null;
  custom: URL;
  unknown: unknown;
}>();

expectTypeOf(mapRow({ level: t.enum(Level) }, {}).level).toEqualTypeOf<Level>();
expectTypeOf(mapRow({ colour: t.enum(Colour) }, {}).colour).toEqualTypeOf<Colour>();

// Functions
expectTypeOf(tryMapRows(Track, table)).toEqualTypeOf<{ readonly items: Track[]; readonly issues: Issue[] }>();
expectTypeOf([...iterateRows(Track, table, { where: (row) => row.has("id") })]).toEqualTypeOf<Track[]>();
expectTypeOf(mapRow(Track, table.row(0), { into: new Track() })).toEqualTypeOf<Track>();
expectTypeOf(pivot(Track, table, { name: "n", value: "v" })).toEqualTypeOf<Track>();
expectTypeOf(pivot(Track, table, { name: "n", value: "v", by: "id" })).toEqualTypeOf<Track[]>();
expectTypeOf(toTable({ id: t.int() }, [{ id: 1 }])).toEqualTypeOf<DataTable>();
expectTypeOf(table.row(0)).toEqualTypeOf<DataRow>();
expectTypeOf(table.row(0).get("id")).toEqualTypeOf<Cell>();

// @ts-expect-error a type must be called
mapRows(t.int, table);
// @ts-expect-error a function needs fromRow
mapRows((row: DataRow) => row, table);
// @ts-expect-error a shape holds column types
mapRows({ id: Number }, table);
// @ts-expect-error a nested shape needs t.embedded
mapRows({ at: { x: t.int() } }, table);
// @ts-expect-error there is no such choice
mapRows(Track, table, { missing: "skip" });
// @ts-expect-error the object is of another class
mapRow(Track, table.row(0), { into: new Money("1") });
// @ts-expect-error the items are of another type
toTable({ id: t.int() }, [{ id: "1" }]);
// @ts-expect-error pivot needs the value's column
pivot(Track, table, { name: "n" });
// @ts-expect-error the default is of another type
t.int().default("1");
// @ts-expect-error the default is no member
t.enum(["a", "b"]).default("c");
// @ts-expect-error null needs .nullable() first
t.text().default(null);
// @ts-expect-error a schema cannot be embedded
t.embedded(z.object({}));
