import { isPlainObject } from "../../base/objects.ts";
import { RowcastError } from "../../errors.ts";
import { checkTarget } from "../../mapping/plan.ts";
import { MAPPING_OPTIONS, type MappingOptions, type Target } from "../../mapping/target.ts";
import type { Engine } from "../../query/engine.ts";
import { Fragment } from "../../sql/fragment.ts";
import type { Statement } from "../../sql/notation.ts";
import type { FoundCall } from "./calls.ts";
import { settled, statementOf, Unreachable } from "./statements.ts";
import { eachDeep, Path } from "./values/choice.ts";
import type { Evaluator } from "./values/evaluator.ts";
import { Unknown, Unresolved, type Value } from "./values/value.ts";

/** The most combinations of conditions that are checked for one call. */
export const MOST_VARIANTS = 256;
/** A condition around a call that has more outcomes than this is taken to be possible. */
const MOST_OUTCOMES = 32;

/** What a call does under one combination of its conditions. */
export interface Variant {
  /** The conditions, as JavaScript. */
  readonly when: readonly string[];
  /** `Unresolved` if it cannot be worked out; a `RowcastError` if the call would throw that. */
  readonly statement: Statement | Unresolved | RowcastError;
  readonly reading: Reading | Unresolved;
}

/** How the rows are read: a target for each result set. */
export interface Reading {
  readonly targets: readonly Target[];
  readonly options?: MappingOptions;
}

/** Each variant that the program can reach, and whether some were left out for being too many. */
export function variantsOf(
  evaluator: Evaluator,
  call: FoundCall,
  engine: Engine,
): { variants: Variant[]; isComplete: boolean } {
  const variants: Variant[] = [];
  const unreached: Variant[] = [];
  let count = 0;
  evaluator.startCall();
  for (const path of Path.all([[{ subject: evaluator.dialect.name, equals: engine.dialect.name }, true]])) {
    if (++count > MOST_VARIANTS) break;
    try {
      const statement = attempt(() => statementOf(call.rest, path, engine));
      const reading = attempt(() => readingOf(evaluator, call, path));
      const variant = {
        when: path.describe().slice(1),
        statement,
        reading:
          reading instanceof RowcastError ? new Unresolved(reading.message.replace(/\.$/, "")) : reading,
      };
      (attempt(() => isReached(call, path)) === false ? unreached : variants).push(variant);
    } catch (error) {
      if (!(error instanceof Unreachable)) throw error;
    }
  }
  const isComplete = count <= MOST_VARIANTS;
  if (variants.length > 0) return { variants, isComplete };
  // A call that is switched off, as by `if (DEBUG)`, is still checked, but not one for another database.
  const [unconstrained] = Path.all();
  const isForOthers = unreached.length > 0 && attempt(() => isReached(call, unconstrained!)) === true;
  if (isForOthers) return { variants, isComplete: true };
  const statement = new Unresolved("no statement was found for it");
  const nothing: Variant = { when: [], statement, reading: statement };
  return { variants: unreached.length > 0 ? unreached : [nothing], isComplete };
}

function attempt<T>(work: () => T): T | Unresolved | RowcastError {
  try {
    return work();
  } catch (error) {
    if (error instanceof Unresolved || error instanceof RowcastError) return error;
    // The stack overflowed.
    if (error instanceof RangeError) return new Unresolved("it nests too deeply");
    throw error;
  }
}

function isReached({ conditions }: FoundCall, path: Path): boolean {
  return conditions.every(
    (condition) => path.possibleValues(condition, MOST_OUTCOMES)?.some(Boolean) ?? true,
  );
}

function readingOf(evaluator: Evaluator, { signature, target, rest }: FoundCall, path: Path): Reading {
  if (signature.targets === "none") return { targets: [] };
  const definite = (value: Value): Value =>
    evaluator.library.definite(
      settled(
        eachDeep(value, (whole) => whole),
        path,
      ),
    );
  const given = definite(target);
  evaluator.buildSubclasses();
  const targets = signature.targets === "list" && Array.isArray(given) ? given : [given];
  for (const one of targets) checkTarget(one);

  const options = path.settle(rest[path.settle(rest[0]) instanceof Fragment ? 1 : 2]);
  // Options that are passed along mostly hold a signal. They can let a column be missing only if their type says so.
  if (options instanceof Unknown && options.type?.member?.("missing") !== undefined)
    throw new Unresolved(options.reason);
  const mapping = Object.entries(isPlainObject(options) ? options : {}).filter(([name]) =>
    Object.hasOwn(MAPPING_OPTIONS, name),
  );
  return { targets, options: definite(Object.fromEntries(mapping)) as MappingOptions };
}
