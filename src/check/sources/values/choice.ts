import { isPlainObject } from "../../../base/objects.ts";
import { isPrimitive, Unknown, Unresolved, type Value } from "./value.ts";

/** Whether an unknown is truthy or, with `equals`, has that value. Null stands for undefined too. */
export interface Test {
  readonly subject: string;
  readonly equals?: Value;
}

/** Choices that depend on choices multiply, so one call may work out only so many branches. */
const MOST_BRANCHES = 50_000;
let allowance = MOST_BRANCHES;

export function renewAllowance(): void {
  allowance = MOST_BRANCHES;
}

/** One of two values, by a test that only running the program would settle. Each is worked out when asked for. */
export class Choice {
  readonly test: Test;
  readonly #makers: readonly [() => Value, () => Value];
  readonly #made = new Map<boolean, Value>();

  constructor(test: Test, ifTrue: () => Value, ifFalse: () => Value) {
    this.test = test;
    this.#makers = [ifTrue, ifFalse];
  }

  /** Throws `Unresolved` once the allowance is used up. */
  when(outcome: boolean): Value {
    if (!this.#made.has(outcome)) {
      if (--allowance < 0) throw new Unresolved("its conditions are too entangled to follow");
      this.#made.set(outcome, this.#makers[outcome ? 0 : 1]());
    }
    return this.#made.get(outcome);
  }
}

/** Applies a function to a value, or to each value that a choice can have. */
export function each(value: Value, apply: (value: Value) => Value): Value {
  if (!(value instanceof Choice)) return apply(value);
  return new Choice(
    value.test,
    () => each(value.when(true), apply),
    () => each(value.when(false), apply),
  );
}

/** As `each`, and an unknown whose type is a union of literals counts as a choice among them. */
export function eachLiteral(value: Value, apply: (value: Value) => Value): Value {
  return each(value, (one) =>
    one instanceof Unknown && one.type?.literals ? oneOf(one, one.type.literals, apply) : apply(one),
  );
}

/** A choice among the values that an unknown can have. */
export function oneOf(unknown: Unknown, values: readonly Value[], apply: (value: Value) => Value): Value {
  const [first, ...rest] = values;
  const chosen = (): Value => apply(first);
  const test = { subject: unknown.name, equals: first };
  return new Choice(test, chosen, () => (rest.length === 0 ? IMPOSSIBLE : oneOf(unknown, rest, apply)));
}

/** The value of a branch that the program never gets a value from, such as one that throws. */
export const IMPOSSIBLE = new Unknown("never");

/** As `eachLiteral`, for every choice within arrays and plain objects. */
export function eachDeep(value: Value, apply: (value: Value) => Value): Value {
  return eachLiteral(value, (one) => {
    if (!Array.isArray(one) && !isPlainObject(one)) return apply(one);
    const entries = Object.entries(one);
    const from = (done: readonly (readonly [string, Value])[]): Value => {
      const settled = [...done];
      for (const [key, item] of entries.slice(done.length)) {
        if (hasChoice(item)) return eachDeep(item, (chosen) => from([...settled, [key, chosen]]));
        settled.push([key, item]);
      }
      return apply(Array.isArray(one) ? settled.map(([, item]) => item) : Object.fromEntries(settled));
    };
    return hasChoice(one) ? from([]) : apply(one);
  });
}

function hasChoice(value: Value): boolean {
  if (Array.isArray(value) || isPlainObject(value)) return Object.values(value).some(hasChoice);
  return value instanceof Choice || (value instanceof Unknown && value.type?.literals !== undefined);
}

/** `condition ? ifTrue() : ifFalse()`. Each is given the condition's value. */
export function branch(
  condition: Value,
  ifTrue: (value: Value) => Value,
  ifFalse: (value: Value) => Value,
): Value {
  return each(condition, (value) => {
    if (!(value instanceof Unknown)) return value ? ifTrue(value) : ifFalse(value);
    return new Choice(
      { subject: value.name },
      () => ifTrue(value),
      () => ifFalse(value),
    );
  });
}

export function not(condition: Value): Value {
  return branch(
    condition,
    () => false,
    () => true,
  );
}

/** `left === right`, where null equals undefined. `name` is the comparison's source. */
export function equal(left: Value, right: Value, name: string): Value {
  return each(left, (a) =>
    each(right, (b) => {
      const [unknown, other] = a instanceof Unknown ? [a, b] : [b, a];
      if (!(unknown instanceof Unknown)) return (a ?? null) === (b ?? null);
      if (!isPrimitive(other)) return new Unknown(name);
      // So that `list.length === 0` and `list.length` agree.
      if (other === 0 && unknown.name.endsWith(".length")) return not(unknown);
      const test = { subject: unknown.name, equals: other ?? null };
      return new Choice(
        test,
        () => true,
        () => false,
      );
    }),
  );
}

type Decision = readonly [test: Test, outcome: boolean];

/** A recursive function can make choices without end. */
const MOST_DECISIONS = 200;

/** What an earlier decision says about a test, if anything. */
function implied([earlier, outcome]: Decision, test: Test): boolean | undefined {
  if (earlier.subject !== test.subject) return undefined;
  if (earlier.equals === test.equals) return outcome;
  if (earlier.equals === undefined) return outcome === Boolean(test.equals) ? undefined : false;
  if (!outcome) return undefined;
  return test.equals === undefined ? Boolean(earlier.equals) : false;
}

/** One way through the conditions that a call depends on. */
export class Path {
  readonly #decisions: Decision[];
  readonly #others: Path[];

  private constructor(decisions: Decision[], others: Path[]) {
    this.#decisions = decisions;
    this.#others = others;
  }

  /** Every path. Each one that `settle` finds to fork adds another. */
  static *all(decisions: readonly Decision[] = []): Generator<Path> {
    const pending: Path[] = [];
    pending.push(new Path([...decisions], pending));
    for (let path = pending.pop(); path !== undefined; path = pending.pop()) yield path;
  }

  /** The value that a choice has on this path. */
  settle(value: Value): Value {
    let settled = value;
    for (let steps = 0; settled instanceof Choice; steps++) {
      if (steps > MOST_BRANCHES) throw new Unresolved("it is defined by itself");
      settled = settled.when(this.#outcomeOf(settled.test));
    }
    return settled;
  }

  /** The values that a choice can still have on this path, without forking it; undefined if there are too many. */
  possibleValues(value: Value, most: number): Value[] | undefined {
    const values: Value[] = [];
    for (const path of Path.all(this.#decisions))
      if (values.push(path.settle(value)) > most) return undefined;
    return values.filter((found) => found !== IMPOSSIBLE);
  }

  /** Each decision, as JavaScript: `!genre`, `order === "asc"`. */
  describe(): string[] {
    const isStated = ([test, outcome]: Decision, at: number): boolean =>
      outcome || !this.#decisions.slice(at + 1).some((later) => implied(later, test) === false);
    return this.#decisions.filter(isStated).map(([{ subject, equals }, outcome]) => {
      if (equals === null) return `${subject} ${outcome ? "==" : "!="} null`;
      const literal = typeof equals === "string" ? JSON.stringify(equals) : String(equals);
      if (equals !== undefined) return `${subject} ${outcome ? "===" : "!=="} ${literal}`;
      return outcome ? subject : subject.includes(" ") ? `!(${subject})` : `!${subject}`;
    });
  }

  #outcomeOf(test: Test): boolean {
    for (const decision of this.#decisions) {
      const outcome = implied(decision, test);
      if (outcome !== undefined) return outcome;
    }
    if (this.#decisions.length >= MOST_DECISIONS) throw new Unresolved("its conditions nest too deeply");
    this.#others.push(new Path([...this.#decisions, [test, false]], this.#others));
    this.#decisions.push([test, true]);
    return true;
  }
}
