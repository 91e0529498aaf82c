import { looseName } from "../base/names.ts";
import { isStandardSchema } from "../columns/standard-schema.ts";
import { ambiguousColumn, ColumnIndex } from "../table/column-index.ts";
import type { Plan } from "./plan.ts";
import type { RowReader } from "./steps.ts";
import type { Target } from "./target.ts";
import { schemaKeys } from "./whole-row.ts";

/** A key that is read, and the names that its reader also answers to. */
type ReadKey = { readonly position: number; readonly names: readonly string[] };

type Respeller = (cells: readonly unknown[], row: number) => unknown[];

const respellers = new WeakMap<Plan, Respeller | undefined>();

function keysRead(target: Target, { uses }: Plan, keys: readonly string[]): ReadKey[] {
  if (uses.length === 0 && isStandardSchema(target)) {
    const index = new ColumnIndex(keys);
    return schemaKeys(target).flatMap((key) =>
      index.find([key]).map((position) => ({ position, names: [] })),
    );
  }
  return uses.map(({ position, path, type }) => ({
    position,
    names: path.length === 1 ? [path[0]!.column, ...type.spec.aliases] : [],
  }));
}

function respellerOf(target: Target, plan: Plan, keys: readonly string[]): Respeller | undefined {
  const read = keysRead(target, plan, keys);
  const taken = new Set(read.map(({ position }) => position));
  const unread = keys.flatMap((key, at) => (taken.has(at) ? [] : { at, loose: looseName(key) }));
  const spellings = read.flatMap(({ position, names }) => {
    const wanted = [keys[position]!, ...names].map(looseName).filter((name) => name !== "");
    const others = unread.filter(({ loose }) => wanted.includes(loose)).map(({ at }) => at);
    return others.length === 0 ? [] : { position, others };
  });
  if (spellings.length === 0) return undefined;
  return (cells, row) => {
    const filled = [...cells];
    for (const { position, others } of spellings) {
      const present = cells[position] === undefined ? others.filter((at) => cells[at] !== undefined) : [];
      if (present.length > 1)
        throw ambiguousColumn(`In row ${row}, ${keys[position]}`, keys, present, "Keep one of these keys.");
      if (present.length === 1) [filled[position], filled[present[0]!]] = [cells[present[0]!], undefined];
    }
    return filled;
  };
}

/** Reads records by a plan for all their keys. Where a record lacks the key that is read, its own spelling stands in. */
export function recordReader(
  target: Target,
  plan: Plan,
  keys: readonly string[],
  read: RowReader,
): RowReader {
  if (!respellers.has(plan)) respellers.set(plan, respellerOf(target, plan, keys));
  const respell = respellers.get(plan);
  return respell === undefined ? read : (cells, faults, row) => read(respell(cells, row), faults, row);
}
