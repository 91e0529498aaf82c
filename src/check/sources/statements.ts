import { isPlainObject } from "../../base/objects.ts";
import type { Engine } from "../../query/engine.ts";
import { Fragment, Identifier } from "../../sql/fragment.ts";
import type { Statement } from "../../sql/notation.ts";
import { findSlots, MARK, type Slot } from "../../sql/template.ts";
import { type HoleKind, holeKinds } from "./holes.ts";
import { Choice, eachLiteral, IMPOSSIBLE, type Path } from "./values/choice.ts";
import { UnknownValues } from "./values/library.ts";
import { isPrimitive, kindOfUnknown, quoted, Unknown, Unresolved, type Value } from "./values/value.ts";

/** Past this many possible values, a `${…}` is taken to choose between pieces of SQL. */
const MOST_PARAMETER_VALUES = 32;
/** Fragments that each hold the one before twice would have no end. */
const MOST_PIECES = 100_000;
/** What is bound in place of a value. The check reads only how many there are. */
const PLACEHOLDER = null;

/** Thrown on a path that the program cannot take to the call. */
export class Unreachable extends Error {}

/** The value on a path, where a union of literals is one of them. */
export function settled(value: Value, path: Path): Value {
  const one = path.settle(eachLiteral(value, (literal) => literal));
  if (one === IMPOSSIBLE) throw new Unreachable();
  return one;
}

/** The statement that a call sends on a path. Throws `Unresolved`, or the error that the call itself would throw. */
export function statementOf([given, parameters]: readonly Value[], path: Path, engine: Engine): Statement {
  const source = settled(given, path);
  if (source instanceof Fragment) return engine.renderer.fragment(withPlaceholders(source, path, engine));
  if (source instanceof Unknown) throw new Unresolved(source.reason);
  if (source === undefined || source === null) throw new Unreachable();
  if (typeof source !== "string") throw new Unresolved("it is given neither a fragment nor a string");
  return engine.renderer.text(source, parametersFor(source, path.settle(parameters), engine));
}

/** Placeholders for a string's parameters: for those that are given or, if that is not known, for all that it asks for. */
function parametersFor(text: string, given: Value, { dialect }: Engine): unknown {
  if (isPrimitive(given)) return given;
  const named = Array.isArray(given) ? [] : findSlots(text, "named", dialect.syntax);
  if (isPlainObject(given) || named.length > 0) {
    const names = isPlainObject(given) ? Object.keys(given) : named.map(({ name }) => name);
    return Object.fromEntries(
      names.map((name) => [name, placeholderFor(named.find((slot) => slot.name === name))]),
    );
  }
  const slots = findSlots(text, "positional", dialect.syntax);
  const numbered = Array.from(text.matchAll(/\$(\d{1,5})\b/g), ([, digits]) => Number(digits));
  const asked = slots.length > 0 || dialect.placeholder(1) === "?" ? slots.length : Math.max(0, ...numbered);
  return Array.from({ length: Array.isArray(given) ? given.length : asked }, (_, at) =>
    placeholderFor(slots[at]),
  );
}

function placeholderFor(slot: Slot | undefined): unknown {
  return slot?.list ? [PLACEHOLDER] : PLACEHOLDER;
}

/** One flat fragment, whose values are placeholders. */
function withPlaceholders(fragment: Fragment, path: Path, { dialect }: Engine): Fragment {
  const texts = [""];
  const holes: Value[] = [];
  let pieces = 0;
  const pending: Value[] = [fragment];
  while (pending.length > 0) {
    if (++pieces > MOST_PIECES) throw new Unresolved("it is built from too many fragments");
    const piece = contentOf(pending.pop(), path);
    if (piece instanceof Fragment && piece.values.length > 0) {
      const parts = piece.texts.flatMap((text, at) => [
        ...(at === 0 ? [] : [piece.values[at - 1]]),
        new Fragment([text], []),
      ]);
      for (const part of parts.reverse()) pending.push(part);
    } else if (piece instanceof Fragment) texts[texts.length - 1] += piece.texts[0]!;
    else if (piece instanceof Identifier)
      texts[texts.length - 1] += piece.parts.map((part) => dialect.quote(part)).join(".");
    else {
      holes.push(piece);
      texts.push("");
    }
  }
  const kinds = holeKinds(texts.join(MARK), dialect.syntax);
  // Otherwise a hole is inside a string or a comment, which rendering reports.
  if (kinds.length === holes.length) for (const [at, hole] of holes.entries()) checkIsValue(hole, kinds[at]!);
  return new Fragment(
    texts,
    holes.map((_, at) => (kinds[at] === "list" ? [PLACEHOLDER] : PLACEHOLDER)),
  );
}

/** A choice between values gives one statement, so only a choice that holds SQL forks the path. */
function contentOf(value: Value, path: Path): Value {
  const values = value instanceof Choice ? path.possibleValues(value, MOST_PARAMETER_VALUES) : [value];
  if (
    values?.every((one) => !(one instanceof Fragment) && kindOfUnknown(one) !== "fragment") &&
    values.length > 0
  )
    return values.find(mayBeFragment) ?? values[0];
  const one = path.settle(value);
  if (one === IMPOSSIBLE) throw new Unreachable();
  return one;
}

function mayBeFragment(value: Value): value is Unknown {
  return value instanceof Unknown && kindOfUnknown(value) !== "parameter";
}

function checkIsValue(hole: Value, kind: HoleKind): void {
  if (!mayBeFragment(hole) || (hole instanceof UnknownValues && kind === "list")) return;
  if (kindOfUnknown(hole) === "fragment") throw new Unresolved(hole.reason);
  if (kind === "anything")
    throw new Unresolved(
      `nothing says whether ${quoted(hole.name)} is a value or a fragment: ${hole.reason}`,
    );
}
