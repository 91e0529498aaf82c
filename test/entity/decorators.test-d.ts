// biome-ignore-all lint/correctness/noUnusedVariables: the declarations are the test
// biome-ignore-all lint/correctness/noUnusedPrivateClassMembers: likewise
// Compiled twice: with standard decorators, and with experimentalDecorators.
import { alias, belongsTo, column, entity, hasMany, hasOne, ignore, manyToMany, relation, t } from "rowcast";
import { expectTypeOf } from "vitest";
import { z } from "zod";

enum Level {
  Low,
  High,
}

class Fitting {
  @column(t.int().key().generated()) readonly id!: number;
  @column(t.text().nullable()) composer!: string | null;
  @column(t.text()) wider!: string | null;
  @column(t.text().optional()) note?: string;
  @column(t.enum(Level)) level!: Level;
  @column(t.enum(["a", "b"]).default("a")) letter!: "a" | "b";
  @column(t.list(t.int())) scores!: readonly number[];
  @column(t.json<{ tags: string[] }>()) settings!: { tags: string[] };
  @column(t.embedded({ x: t.int() }).nullable()) at!: { x: number } | null;
  @column(t.text()) private secret!: string;
  @column(t.boolean()) accessor open = false;
  @column(t.int()) set age(_years: number) {}
  @column() inferred!: string;
  @alias("Qty") quantity = 0;
  @ignore() cache = new Map<string, number>();
}

class Mismatched {
  // @ts-expect-error null does not fit
  @column(t.text().nullable()) name!: string;
  // @ts-expect-error null is not undefined
  @column(t.text().nullable()) note?: string;
  // @ts-expect-error a decimal is a string
  @column(t.decimal(10, 2)) price!: number;
  // @ts-expect-error a date is a string
  @column(t.date()) day!: Date;
  // @ts-expect-error text is wider than the union
  @column(t.text()) letter!: "a" | "b";
  // @ts-expect-error the enum has a member too many
  @column(t.enum(["a", "b", "c"])) choice!: "a" | "b";
  // @ts-expect-error JSON of no stated type is unknown
  @column(t.json()) tags!: string[];
  // @ts-expect-error the elements do not fit
  @column(t.list(t.text())) scores!: number[];
  // @ts-expect-error the accessor is a number
  @column(t.boolean()) accessor open = 0;
  // @ts-expect-error the setter takes a number
  @column(t.text()) set age(_years: number) {}
  // @ts-expect-error hasMany gives an array
  @relation(hasMany(() => Album, "artistId")) album?: Album;
  // @ts-expect-error the target is another class
  @relation(belongsTo(() => Artist, "artistId")) owner?: Album;
}

@entity({ table: "Artist" })
class Artist {
  @column(t.text()) name!: string;
  @relation(hasMany(() => Album, "artistId")) albums?: Album[];
  @relation(hasOne(() => Album, "artistId")) debut?: Album | null;
  @relation(manyToMany(() => Artist, { through: "Influence", from: "a", to: "b" })) influences?: Artist[];
  @column(t.list(t.embedded(() => Album))) hits!: Album[];
}

@entity()
class Album {
  @column(t.int()) artistId!: number;
  @relation(belongsTo(() => Artist, "artistId")) artist?: Artist;
  @column(t.embedded(Artist).nullable()) producer!: Artist | null;
  @column(t.embedded(() => Album).nullable()) previous!: Album | null;
}

@entity({
  construct: (values) => {
    expectTypeOf(values).toEqualTypeOf<{ readonly amount: string }>();
    return new Money(values.amount);
  },
  validate: z.object({ amount: z.string() }),
})
class Money {
  @column(t.decimal(10, 2)) readonly amount: string;
  constructor(amount: string) {
    this.amount = amount;
  }
  format(): string {
    return this.amount;
  }
}

@entity({ construct: ({ cents }) => new Price(cents) })
class Price {
  constructor(readonly cents: number) {}
}

// @ts-expect-error there is no such property
@entity({ construct: (values) => new Weight(values.grms) })
class Weight {
  constructor(readonly grams: number) {}
}

@entity({ discriminator: "kind" })
abstract class Pet {
  @column(t.text()) kind!: string;
}

@entity({ variant: "dog" })
class Dog extends Pet {}

// @ts-expect-error there is no such option
@entity({ tabel: "Cat" })
class Cat {}
