/**
 * Names something that may be true of a row: "this value is NULL", or "this outer join found no match".
 * Conditions rule facts out, and so remove the causes of NULL that need them.
 */
export type Fact = string;
export type Facts = ReadonlySet<Fact>;

/** One way in which a value can be NULL. */
export interface NullCause {
  /** All of these are true when it happens. */
  readonly facts: readonly Fact[];
  readonly reason: string;
  /** The schema allows it. Otherwise it could only not be ruled out. */
  readonly isCertain: boolean;
  /** For a stored NULL: the mention of the table that holds it. */
  readonly table?: string;
}

/** What is known about an expression or a column. */
export interface Value {
  /** The fact that it is NULL. Expressions that must be equal have the same one. */
  readonly id: Fact;
  /** It is NULL only through one of these. */
  readonly causes: readonly NullCause[];
  /** The facts that are false when it is not NULL. */
  readonly unlessNull: Facts;
  /** For a condition: the facts that are false when it is true, false, or either false or NULL. */
  readonly ifTrue?: Facts;
  readonly ifFalse?: Facts;
  readonly unlessTrue?: Facts;
  /** See `RelationColumn.isPlain`. */
  readonly isPlain: boolean;
  /** For a number: its size is at least this. */
  readonly atLeast?: number;
}

export const NO_FACTS: Facts = new Set();
/** More causes than this are merged into one, which forgets the facts that they need. */
const MOST_CAUSES = 64;

let factCount = 0;

export function newFact(): Fact {
  return String(++factCount);
}

/** A fact that is never true together with this one. */
export function rivalOf(fact: Fact): Fact {
  return `!${fact}`;
}

export function union(...sets: readonly Facts[]): Facts {
  return new Set(sets.flatMap((set) => [...set]));
}

export function intersection(first: Facts, ...others: readonly Facts[]): Facts {
  return new Set([...first].filter((fact) => others.every((set) => set.has(fact))));
}

export function certainly(reason: string, ...facts: Fact[]): NullCause {
  return { facts, reason, isCertain: true };
}

export function perhaps(reason: string, ...facts: Fact[]): NullCause {
  return { facts, reason, isCertain: false };
}

/** The cause to report: a certain one if there is any. */
export function mainCause(causes: readonly NullCause[]): NullCause | undefined {
  return causes.find(({ isCertain }) => isCertain) ?? causes[0];
}

export function makeValue(
  causes: readonly NullCause[],
  { id = newFact(), unlessNull = NO_FACTS, isPlain = false, ...rest }: Partial<Value> = {},
): Value {
  const kept = causes.length > MOST_CAUSES ? [{ ...mainCause(causes)!, facts: [] }] : causes;
  return {
    ...rest,
    id,
    isPlain,
    causes: kept.map((cause) => ({ ...cause, facts: [...cause.facts, id] })),
    unlessNull: new Set(unlessNull).add(id),
  };
}

export function unknownValue(reason: string): Value {
  return makeValue([perhaps(reason)]);
}

export const ifTrue = (value: Value): Facts => value.ifTrue ?? value.unlessNull;
export const ifFalse = (value: Value): Facts => value.ifFalse ?? value.unlessNull;
export const unlessTrue = (value: Value): Facts =>
  value.unlessTrue ?? (value.causes.length === 0 ? ifFalse(value) : NO_FACTS);

export const causesOf = (values: readonly Value[]): NullCause[] => values.flatMap(({ causes }) => causes);
export const arePlain = (values: readonly Value[]): boolean => values.every(({ isPlain }) => isPlain);
export const unlessAnyNull = (values: readonly Value[]): Facts =>
  union(...values.map(({ unlessNull }) => unlessNull));

export function isRuledOut({ facts }: NullCause, ruledOut: Facts): boolean {
  return facts.some((fact) => ruledOut.has(fact));
}

/** The value in the rows of which these facts are false. */
export function narrowed(value: Value, ruledOut: Facts): Value {
  return { ...value, causes: value.causes.filter((cause) => !isRuledOut(cause, ruledOut)) };
}

/** The causes of values from other rows, about which the facts of this row say nothing. */
export function causesInOtherRows(values: readonly Value[]): NullCause[] {
  return causesOf(values).map((cause) => ({ ...cause, facts: [] }));
}

/** The value where a cause may put NULL in its place, as an outer join does. The cause has one fact at most. */
export function orNull({ causes, unlessNull, isPlain }: Value, cause: NullCause): Value {
  return makeValue([...causes, cause], { unlessNull: union(unlessNull, new Set(cause.facts)), isPlain });
}

/** The first of some values that is not NULL. */
export function coalesced(values: readonly Value[], id?: Fact): Value {
  const causes = values.map((value) => value.causes).reduce(bothNull);
  const [first, ...others] = values.map(({ unlessNull }) => unlessNull);
  return makeValue(causes, { id, unlessNull: intersection(first!, ...others), isPlain: arePlain(values) });
}

function bothNull(left: readonly NullCause[], right: readonly NullCause[]): NullCause[] {
  const pairs = left.flatMap((first) =>
    right.flatMap((second) => {
      const facts = new Set([...first.facts, ...second.facts]);
      if ([...facts].some((fact) => facts.has(rivalOf(fact)))) return [];
      return { ...(first.isCertain ? second : first), facts: [...facts] };
    }),
  );
  return pairs.length > MOST_CAUSES ? [{ ...mainCause(pairs)!, facts: [] }] : pairs;
}
