import { inspect } from "node:util";
import fc from "fast-check";

/** For each column type: how to make it, and cells that it reads. */
// biome-ignore format: a table
const TYPES = {
  text: [(t) => t.text(3), ["a", " b ", 12]],
  int: [(t) => t.int(), [1, "2", 3n, -0]],
  bigint: [(t) => t.bigint(), [2n ** 60n, "7"]],
  float: [(t) => t.float(), [1.5, "1e3"]],
  decimal: [(t) => t.decimal(5, 2), ["1.5", 0.1 + 0.2]],
  boolean: [(t) => t.boolean(), [0, "yes"]],
  date: [(t) => t.date(), ["2024-02-29"]],
  datetime: [(t) => t.datetime(), ["2024-03-10 09:30:00", new Date(7)]],
  timestamp: [(t) => t.timestamp(), ["2024-05-05 10:00:00.123456"]],
  time: [(t) => t.time(), ["09:30"]],
  uuid: [(t) => t.uuid(), [new Uint8Array(16)]],
  enum: [(t) => t.enum(["a", "b"]), ["a", "B"]],
  json: [(t) => t.json(), ['{"a":[1]}', "null"]],
  bytes: [(t) => t.bytes(), ["\\x01"]],
  list: [(t) => t.list(t.int()), ["[1,2]", "{3}"]],
  objects: [(t) => t.list(t.embedded({ n: t.int() })), ['[{"n":1},{"N":"2"}]']],
  custom: [(t) => t.custom({ read: (cell) => BigInt(cell), write: String }), [1, "2"]],
  unknown: [(t) => t.unknown(), [1, "x"]],
};
const STRAY_CELLS = [null, null, undefined, "", "NA", "12 MB", 1.005, 2n ** 64n, '[{"n":1.5}]'];
const NAMES = ["id", "name", "unitPrice", "__proto__", "constructor", 'a"b', "x\ny", "7", "é"];

const schemaThat = (passes, path) => ({
  "~standard": {
    version: 1,
    vendor: "test",
    validate: (value) => (passes(value) ? { value } : { issues: [{ message: "no", path }] }),
  },
});
const isEven = (value) => inspect(value).length % 2 === 0;

const MODIFIERS = {
  nullable: (type) => type.nullable(),
  optional: (type) => type.optional(),
  default: (type, sample) => type.default(() => sample),
  trim: (type) => type.trim(),
  nullIf: (type) => type.nullIf("NA").blankAsNull(),
  hidden: (type) => type.hidden(),
  key: (type) => type.key(),
  validate: (type) => type.validate(schemaThat(isEven, [])),
};
const KINDS = [
  "shape",
  "class",
  "plain",
  "setters",
  "private",
  "frozen",
  "throwing",
  "construct",
  "validate",
  "variants",
];

const rarely = fc.integer({ min: 0, max: 11 }).map((n) => n === 5);

function anObject(depth) {
  const property = fc.record({
    name: fc.constantFrom(...NAMES),
    type: fc.constantFrom(...Object.keys(TYPES)),
    modifiers: fc.subarray(Object.keys(MODIFIERS), { maxLength: 3 }),
    inner:
      depth === 0
        ? fc.constant(null)
        : fc.oneof({ arbitrary: fc.constant(null), weight: 4 }, anObject(depth - 1)),
    absent: rarely,
  });
  return fc.record({
    kind: fc.constantFrom(...KINDS),
    properties: fc.uniqueArray(property, { minLength: 1, maxLength: 4, selector: ({ name }) => name }),
  });
}

/** A description of a target, with the numbers that pick its rows' cells. It holds nothing of the library. */
export const aMapping = fc.record({
  parts: fc.array(anObject(2), { minLength: 1, maxLength: 2 }),
  rows: fc.array(fc.array(fc.nat(999), { minLength: 7, maxLength: 7 }), { minLength: 1, maxLength: 5 }),
  missing: fc.constantFrom("error", "ignore"),
  reversed: fc.boolean(),
});

function columnsOf({ kind, properties }, prefix) {
  const own = properties.flatMap(({ name, type, inner, absent }) => {
    if (absent) return [];
    if (kind === "plain") return [[prefix + name, TYPES.float[1]]];
    return inner ? columnsOf(inner, `${prefix}${name}_`) : [[prefix + name, TYPES[type][1]]];
  });
  return kind === "variants" ? [...own, [`${prefix}kind`, ["a", "b"]]] : own;
}

function targetOf(library, { kind, properties }) {
  const { t, column, defineEntity } = library;
  const columns = Object.fromEntries(
    properties.map(({ name, type, modifiers, inner }) => {
      const [make, [sample]] = TYPES[type];
      const bare = inner ? t.embedded(targetOf(library, inner)) : make(t);
      return [name, modifiers.reduce((modified, modifier) => MODIFIERS[modifier](modified, sample), bare)];
    }),
  );
  const names = Object.keys(columns);
  const ordinary = names.filter((name) => !(name in Object.prototype));
  class Row {
    constructor() {
      if (kind === "throwing") throw new Error("cannot be built");
      if (kind === "frozen") Object.freeze(this);
      if (kind === "plain") for (const name of ordinary) this[name] = 5;
      if (kind === "setters") this.calls = [];
    }
  }
  switch (kind) {
    case "shape":
      return columns;
    case "plain":
      return Row;
    case "private": {
      class Vault {
        @column(columns[names[0]].named(names[0])) #first;
        [inspect.custom]() {
          return { first: this.#first };
        }
      }
      return Vault;
    }
    case "setters":
      for (const name of ordinary) {
        Object.defineProperty(Row.prototype, name, {
          set(value) {
            if (value === null) throw new Error("no nulls");
            this.calls.push([name, value]);
          },
        });
      }
      return defineEntity(Row, { columns });
    case "construct":
      return defineEntity(Row, { columns, construct: (values) => (isEven(values) ? { values } : undefined) });
    case "validate":
      return defineEntity(Row, { columns, validate: schemaThat(isEven, [names[0]]) });
    case "variants":
      defineEntity(Row, { discriminator: "kind", columns: { kind: t.text() } });
      defineEntity(class A extends Row {}, { variant: "a", columns });
      defineEntity(class B extends Row {}, { variant: "b" });
      return Row;
    default:
      return defineEntity(Row, { columns });
  }
}

function attempt(library, call) {
  try {
    return call();
  } catch (error) {
    if (!(error instanceof library.RowcastError)) throw error;
    return { code: error.code, message: error.message, issues: error.issues };
  }
}

/** All that a copy of the library makes of a mapping: as text, which keeps classes, key order, -0 and bigints apart. */
export function outcomeOf(library, { parts, rows, missing, reversed }) {
  const columns = parts.flatMap((part, at) => {
    const own = columnsOf(part, "");
    return [...(at > 0 ? [["cut", [0]]] : []), ...(reversed ? own.toReversed() : own)];
  });
  const table = new library.DataTable(
    columns.map(([name]) => name),
    rows.map((picks) =>
      columns.map(([, good], at) => {
        const pick = picks[at % picks.length] + at;
        const cells = pick % 7 === 3 ? STRAY_CELLS : good;
        return cells[pick % cells.length];
      }),
    ),
  );
  const targets = parts.map((part) => targetOf(library, part));
  const target = targets.length === 1 ? targets[0] : library.split(targets, { on: "cut" });
  const all = attempt(library, () => library.tryMapRows(target, table, { missing }));
  const strict = attempt(library, () => library.mapRows(target, table, { missing }));
  return {
    text: inspect({ all, strict }, { depth: null, breakLength: Infinity }),
    items: all.items?.length ?? 0,
    issues: all.issues?.length ?? 0,
    errors: all.code ? 1 : 0,
  };
}

export const sampleOfMappings = () => fc.sample(aMapping, { seed: 5, numRuns: 400 });
