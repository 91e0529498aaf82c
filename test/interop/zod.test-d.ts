import { t } from "rowcast";
import { toZod } from "rowcast/zod";
import { expectTypeOf } from "vitest";
import type { z } from "zod";

declare class Track {
  id: number;
  composer: string | null;
  addedAt?: Date;
  play(): void;
}

const whole = toZod(Track);
expectTypeOf<z.infer<typeof whole>>().toEqualTypeOf<{
  id: number;
  composer: string | null;
  addedAt?: Date;
}>();
expectTypeOf(whole.pick({ id: true }).parse({})).toEqualTypeOf<{ id: number }>();
expectTypeOf(toZod(Track, { for: "update" }).parse({})).toEqualTypeOf<{
  id?: number;
  composer?: string | null;
  addedAt?: Date;
}>();
expectTypeOf(toZod(Track, { for: "insert" }).parse({}).id).toEqualTypeOf<number | undefined>();
expectTypeOf(toZod(Track, { for: "insert", optional: [] }).parse({})).toEqualTypeOf<{
  id: number;
  composer?: string | null;
  addedAt?: Date;
}>();
const pair = { id: t.int().generated(), name: t.text() };
expectTypeOf(toZod(pair, { for: "insert", optional: ["id"] }).parse({})).toEqualTypeOf<{
  id?: number;
  name: string;
}>();
// @ts-expect-error there is no such property
toZod(Track, { for: "insert", optional: ["title"] });
expectTypeOf(toZod({ n: t.bigint() }).parse({})).toEqualTypeOf<{ n: bigint }>();
// @ts-expect-error a method is no column
whole.shape.play;
// @ts-expect-error there is no such purpose
toZod(Track, { for: "delete" });
