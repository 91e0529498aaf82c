import type { Cell, Present } from "../../columns/codec.ts";
import type { KeyLookup } from "../../query/pooling/shared-read.ts";
import { buildStatement, type Parameter } from "../../sql/notation.ts";
import type { Binding } from "../binding.ts";
import { readsLossily } from "../row-key.ts";

/** How an entity is read by its key, when the SQL does not depend on the key's value. */
export interface ByKey {
  readonly text: string;
  /** Set if several such reads can be one statement. */
  readonly lookup: KeyLookup | undefined;
}

/** A key of one column, where the row for a key is known by an identical cell. */
function lookupOf({ key, dialect, table, everything }: Binding): KeyLookup | undefined {
  const [column] = key;
  const link = { ...column!.catalog, hidesCollation: table.behavior.hidesCollations };
  const position = everything.expressions.indexOf(column!.sql);
  const isPlain =
    key.length === 1 && position >= 0 && dialect.writes.roundTrip(column!.type, link) !== undefined;
  if (
    !isPlain ||
    !dialect.joins.joinsIdenticalCells(link, link) ||
    !/^(?:integer|text|other)$/.test(link.family)
  )
    return undefined;
  return {
    keyOf: (cells) => cells[position] as Cell,
    statementFor(keys) {
      // Where each key is a placeholder, a few lengths keep the prepared statements few.
      const length = dialect.bindsArrays ? keys.length : 2 ** Math.ceil(Math.log2(keys.length));
      const list = Array.from({ length }, (_, at) => keys[at] ?? keys[0]!) as Parameter[];
      return buildStatement(
        dialect,
        (bind) =>
          `select ${everything.list} from ${table.sql} where ${column!.sql} ${dialect.membership(list, false, bind)}`,
      );
    },
  };
}

/** A key's parameter as its cell comes back; undefined if that is not certain. */
export function asCell(parameter: Parameter): Present | undefined {
  if (typeof parameter === "bigint")
    return Number.isSafeInteger(Number(parameter)) ? Number(parameter) : parameter;
  return typeof parameter === "string" || Number.isSafeInteger(parameter)
    ? (parameter as Present)
    : undefined;
}

const known = new WeakMap<Binding, ByKey | null>();

/** Null if the SQL depends on the key's value. */
export function byKeyOf(binding: Binding): ByKey | null {
  const cached = known.get(binding);
  if (cached !== undefined) return cached;
  const { key, everything, table, dialect, isScoped } = binding;
  const isFixed =
    !isScoped && key.every((column) => column.access.operand !== undefined && !readsLossily(column));
  const conditions = key.map(({ sql }, at) => `${sql} = ${dialect.placeholder(at + 1)}`);
  const isUnique =
    table.primaryKey.length > 0 &&
    table.primaryKey.every((name) => key.some(({ catalog }) => catalog.name === name));
  const text = `select ${everything.list} from ${table.sql} where ${conditions.join(" and ")}${isUnique ? "" : " limit 1"}`;
  const byKey = isFixed
    ? { text, lookup: isUnique && !dialect.writes.isEmbedded ? lookupOf(binding) : undefined }
    : null;
  known.set(binding, byKey);
  return byKey;
}
