import fc from "fast-check";
import { manyToMany, t } from "rowcast";
import { entityOf } from "./planning.ts";

/** Each type with its nth value, and the types that hold all of its values. */
const TYPES = {
  text: { type: t.text(), value: (n) => `it's\\ é${n}` },
  short: { type: t.text(20), value: (n) => `s${n}`, widens: ["long", "text"] },
  long: { type: t.text(300), value: (n) => `l${n}`, widens: ["text"] },
  int: { type: t.int(), value: (n) => n - 7, widens: ["bigint", "float", "money", "short"] },
  bigint: { type: t.bigint(), value: (n) => 9007199254740993n + BigInt(n), widens: ["exact", "short"] },
  float: { type: t.float(), value: (n) => n + 0.25 },
  money: { type: t.decimal(10, 2), value: (n) => `${n}.10`, widens: ["exact"] },
  exact: { type: t.decimal(30, 6), value: (n) => `1234567890123456789${n}.000001` },
  boolean: { type: t.boolean(), value: (n) => n % 2 === 0 },
  date: { type: t.date(), value: (n) => `2024-03-1${n}` },
  datetime: { type: t.datetime(), value: (n) => new Date(Date.UTC(2024, 2, 10, n, 30, 0, 7)) },
  time: { type: t.time(), value: (n) => `0${n}:30:00` },
  uuid: { type: t.uuid(), value: (n) => `0000000${n}-0000-4000-8000-00000000000a` },
  enum: { type: t.enum(["a", "b'", "c"]), value: (n) => ["a", "b'", "c"][n % 3] },
  json: { type: t.json(), value: (n) => ({ n }), isUnordered: true },
  bytes: { type: t.bytes(), value: (n) => Uint8Array.of(0, n, 255) },
  list: { type: t.list(t.text()), value: (n) => ['a"', `${n}`], isUnordered: true },
};
const KEYS = {
  serial: { id: "int" },
  int: { id: "int" },
  bigint: { id: "bigint" },
  uuid: { id: "uuid" },
  short: { id: "short" },
  pair: { id: "int", part: "short" },
};
const TABLES = ["Order", "OrderLine", "User", "Group"];
const PROPERTIES = ["name", "unitPrice", "select", "größe", "createdAt", "two words"];

const oneIn = (count: number) => fc.nat(count - 1).map((number) => number === 1);
const nameFrom = (names: string[]) => fc.constantFrom(...names);

const traits = {
  type: nameFrom(Object.keys(TYPES)),
  nullable: fc.boolean(),
  unique: oneIn(5),
  index: oneIn(4),
  hasDefault: oneIn(3),
  generated: oneIn(4),
  parent: fc.option(nameFrom(TABLES), { freq: 2 }),
  onDelete: fc.constantFrom(undefined, "cascade", "restrict", "set null", "no action"),
};
const column = fc.record(traits);
const tableTraits = {
  key: nameFrom(Object.keys(KEYS)),
  linkedTo: fc.option(nameFrom(TABLES), { freq: 2 }),
};
const table = fc.record({
  ...tableTraits,
  columns: fc.dictionary(nameFrom(PROPERTIES), column, { maxKeys: 5 }),
});
const oneTraitOf = (all) => fc.oneof(...Object.keys(all).map((name) => fc.record({ [name]: all[name] })));

/** Entities by name, as plain data. */
export const designs = fc.dictionary(nameFrom(TABLES), table, { minKeys: 2 });

/** A change names its table and its column by position, so that most changes hit one. */
export const changes = fc.array(
  fc.record({
    table: fc.nat(11),
    column: fc.nat(59),
    edit: fc.oneof(
      { weight: 6, arbitrary: fc.record({ trait: oneTraitOf(traits) }) },
      { weight: 2, arbitrary: fc.record({ widen: fc.nat(11) }) },
      { weight: 3, arbitrary: fc.record({ addColumn: nameFrom(PROPERTIES), column }) },
      { weight: 2, arbitrary: fc.constant({ removeColumn: true }) },
      { weight: 2, arbitrary: fc.record({ tableTrait: oneTraitOf(tableTraits) }) },
      { weight: 1, arbitrary: fc.record({ addTable: nameFrom(TABLES), table }) },
      { weight: 1, arbitrary: fc.constant({ removeTable: true }) },
    ),
  }),
  { minLength: 1, maxLength: 8 },
);

const pick = (items, position: number) => items[position % items.length];

export function changed(design, list) {
  const next = structuredClone(design);
  for (const { edit, ...at } of list) {
    const name = pick(Object.keys(next), at.table);
    const { columns } = next[name];
    const property = pick(Object.keys(columns), at.column);
    if (edit.addTable) next[edit.addTable] = structuredClone(edit.table);
    else if (edit.removeTable && Object.keys(next).length > 1) delete next[name];
    else if (edit.tableTrait) Object.assign(next[name], edit.tableTrait);
    else if (edit.addColumn) columns[edit.addColumn] = { ...edit.column };
    else if (edit.removeColumn) delete columns[property];
    else if (property !== undefined) {
      const { type } = columns[property];
      Object.assign(
        columns[property],
        edit.trait ?? { type: pick(TYPES[type].widens ?? [type], edit.widen ?? 0) },
      );
    }
  }
  return next;
}

/** What a column's traits come to, once those that make no sense together are left out. */
function settled(design, { parent, onDelete, ...column }) {
  const isLinked = parent in design && design[parent].key !== "pair";
  const type = isLinked ? KEYS[design[parent].key].id : column.type;
  const mayBeIndexed = !TYPES[type].isUnordered;
  return {
    type,
    nullable: column.nullable,
    unique: column.unique && mayBeIndexed,
    index: column.index && mayBeIndexed,
    hasDefault: column.hasDefault && !isLinked,
    generated: column.generated && !isLinked && (type === "datetime" || type === "uuid"),
    parent: isLinked ? parent : undefined,
    onDelete: onDelete === "set null" && !column.nullable ? undefined : onDelete,
  };
}

export function columnsIn(design, table: string): [string, ReturnType<typeof settled>][] {
  return Object.entries(design[table].columns).map(([name, each]) => [name, settled(design, each)]);
}

export function entitiesOf(design) {
  const entities = {};
  for (const [name, { key, linkedTo }] of Object.entries(design)) {
    const columns = {};
    for (const [part, type] of Object.entries(KEYS[key])) columns[part] = TYPES[type].type.key();
    if (key === "serial") columns.id = columns.id.generated();
    for (const [property, column] of columnsIn(design, name)) {
      let { type, value } = TYPES[column.type];
      for (const modifier of ["nullable", "unique", "index", "generated"])
        if (column[modifier]) type = type[modifier]();
      if (column.hasDefault) type = type.default(value(9));
      const { parent, onDelete } = column;
      columns[property] = parent ? type.references(() => entities[parent], { onDelete }) : type;
    }
    const keyOf = (table, prefix) => Object.keys(KEYS[design[table].key]).map((part) => `${prefix}_${part}`);
    const link = linkedTo in design && {
      through: `${name}_to_${linkedTo}`.toLowerCase(),
      from: keyOf(name, "from"),
      to: keyOf(linkedTo, "to"),
    };
    const relations = link ? { linked: manyToMany(() => entities[linkedTo], link) } : {};
    entities[name] = entityOf(name, columns, { relations });
  }
  return entities;
}

/** Row n of a table. A foreign key points at its parent's row n. */
export function rowOf(design, table: string, n: number) {
  const key = Object.entries(KEYS[design[table].key]).map(([part, type]) => [part, TYPES[type].value(n)]);
  const others = columnsIn(design, table).map(([name, { type }]) => [name, TYPES[type].value(n)]);
  return Object.fromEntries([...key, ...others]);
}

export const widens = (from: string, to: string): boolean =>
  from === to || !!TYPES[from].widens?.includes(to);
export const defaultOf = (type: string) => TYPES[type].value(9);
