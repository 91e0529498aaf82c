import fc from "fast-check";
import { op } from "rowcast";

/** A filter, and its truth for a row in SQL's logic, where null is unknown. */
export interface Modelled {
  readonly where: object;
  /** `op.ifDefined` has left nothing of it, so it counts as if it had not been written. */
  readonly isLeftOut?: boolean;
  holds(row: object): boolean | null;
  /** For a combination: the same one, of changed parts. */
  ofParts?(change: (part: Modelled) => Modelled): Modelled;
}

export function on(name: string, condition: unknown, holds: (value: never) => boolean): Modelled {
  return { where: { [name]: condition }, holds: (row) => (row[name] === null ? null : holds(row[name])) };
}

export const leftOut = (where: object): Modelled => ({ where, isLeftOut: true, holds: () => true });

function negation(part: Modelled): Modelled {
  const { where, holds, isLeftOut } = part;
  if (isLeftOut) return leftOut(op.not(where));
  return {
    where: op.not(where),
    holds: (row) => (holds(row) === null ? null : !holds(row)),
    ofParts: (change) => negation(change(part)),
  };
}

function junction(isOr: boolean, ...parts: Modelled[]): Modelled {
  const where = op[isOr ? "or" : "and"](...parts.map(({ where }) => where));
  const asked = parts.filter(({ isLeftOut }) => !isLeftOut);
  if (asked.length === 0) return leftOut(where);
  return {
    where,
    ofParts: (change) => junction(isOr, ...parts.map(change)),
    holds(row) {
      const truths = asked.map(({ holds }) => holds(row));
      return truths.includes(isOr) ? isOr : truths.includes(null) ? null : !isOr;
    },
  };
}

/** The leaves under `op.not`, `op.and` and `op.or`, and under whatever `wrapped` puts around a filter. */
export function combined(
  leaves: fc.Arbitrary<Modelled>,
  wrapped = (_inner: fc.Arbitrary<Modelled>): fc.Arbitrary<Modelled>[] => [],
  maxDepth = 2,
): fc.Arbitrary<Modelled> {
  return fc.letrec<{ filter: Modelled }>((tie) => ({
    filter: fc.oneof(
      { maxDepth },
      leaves,
      tie("filter").map(negation),
      fc.tuple(fc.boolean(), tie("filter"), tie("filter")).map((parts) => junction(...parts)),
      ...wrapped(tie("filter")),
    ),
  })).filter;
}
