import { belongsTo, column, entity, hasMany, relation, t } from "rowcast";
import { typeOf } from "rowcast/reflect";

export enum Status {
  Open = 10,
  Paid = 20,
}

export class Address {
  @column(t.text()) line1!: string;
  @column(t.text().nullable()) city!: string | null;
  @column(t.text().hidden().optional()) doorCode?: string;
}

export class Line {
  @column(t.int()) id!: number;
  @column(t.decimal()) price!: string;
}

@entity({ table: "orders" })
export class Order {
  @column(t.bigint().key().named("order_id")) id!: bigint;
  @column(t.enum(Status)) status!: Status;
  @column(t.decimal(10, 2)) total!: string;
  @column(t.datetime()) placedAt!: Date;
  @column(t.bytes()) seal!: Uint8Array;
  @column(t.text().nullable().alias("Remark")) note!: string | null;
  @column(t.embedded(Address).nullable()) address!: Address | null;
  @column(t.list(t.embedded(Line))) lines!: Line[];
  @column(t.json()) extra!: unknown;
  @column(t.text().hidden()) token!: string;

  get lineCount(): number {
    return this.lines.length;
  }
}

export function anOrder(changes: object = {}): Order {
  return typeOf(Order).create({
    id: 9007199254740993n,
    status: Status.Paid,
    total: "1.50",
    placedAt: new Date("2024-03-10T09:30:00.007Z"),
    seal: new Uint8Array([1, 255]),
    note: null,
    address: { line1: "1 Quay", city: "Oslo", doorCode: "s3cret-door" },
    lines: [
      { id: 1, price: "0.5" },
      { id: 2, price: "1" },
    ],
    extra: { gift: true, tags: ["a"] },
    token: "s3cret-token",
    ...changes,
  });
}

@entity({
  construct: ({ amount, currency }: { amount: string; currency: string }) => new Money(amount, currency),
})
export class Money {
  @column(t.decimal(10, 2)) readonly amount: string;
  @column(t.text()) readonly currency: string;

  constructor(amount: string, currency: string) {
    this.amount = amount;
    this.currency = currency;
    Object.freeze(this);
  }
}

@entity({ discriminator: "kind" })
export class Animal {
  @column(t.text()) kind!: string;
  @column(t.text()) name!: string;
}

@entity({ variant: "dog" })
export class Dog extends Animal {
  @column(t.int()) tricks!: number;
}

@entity({ variant: "cat" })
export class Cat extends Animal {
  @column(t.int()) lives!: number;
}

@entity()
export class Employee {
  @column(t.int().key()) id!: number;
  @relation(belongsTo(() => Employee, "bossId")) boss?: Employee | null;
  @column(t.int().nullable()) bossId!: number | null;
  @relation(hasMany(() => Employee, "bossId")) reports?: Employee[];
}

/** A boss and two reports, which point back at the boss. */
export function aTeam(secondId = 3): Employee {
  const boss = typeOf(Employee).create({ id: 1, bossId: null });
  boss.reports = [2, secondId].map((id) => typeOf(Employee).create({ id, bossId: 1, boss }));
  return boss;
}

@entity()
export class Tree {
  @column(t.int()) value = 0;
  @column(t.embedded(() => Tree).nullable()) left: Tree | null = null;
  @column(t.embedded(() => Tree).nullable()) right: Tree | null = null;
}

export function aChain(length: number, lastValue = 0): Tree {
  let tree = Object.assign(new Tree(), { value: lastValue });
  for (let made = 1; made < length; made++) tree = Object.assign(new Tree(), { left: tree });
  return tree;
}

export function aKnot(value = 0): Tree {
  const tree = new Tree();
  return Object.assign(tree, { value, left: tree, right: tree });
}

/** A value whose state no walk over its keys can see. */
export class Colour {
  readonly #hex: string;

  constructor(hex: string) {
    if (!/^#[0-9a-f]{6}$/.test(hex)) throw new Error("not a colour");
    this.#hex = hex;
  }

  hex(): string {
    return this.#hex;
  }
}

export const colour = t.custom({ read: (cell) => new Colour(String(cell)), write: (value) => value.hex() });
