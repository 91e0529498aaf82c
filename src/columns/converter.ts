import { isPlainObject } from "../base/objects.ts";
import { show } from "../base/show.ts";
import { messageOf, RowcastError } from "../errors.ts";
import { bytesToText } from "./binary.ts";
import { type Cell, type Codec, Refusal, refuse } from "./codec.ts";
import { checkJsonData, LongNumber } from "./json-text.ts";
import type { ColumnSpec } from "./spec.ts";
import { applySchema } from "./standard-schema.ts";

type Convert = (input: unknown) => unknown;

/** A column type's rules with its modifiers applied. Each conversion gives its result or a {@link Refusal}. */
export interface Converter {
  readonly hidden: boolean;
  readonly holdsSecret?: Codec["holdsSecret"];
  /** From any cell to a value. */
  readonly read: Convert;
  /** `read` for a cell that is neither null nor undefined. */
  readonly readPresent: Convert;
  /** `read` for NULL. */
  readonly readNull: () => unknown;
  /** The default, made anew on each call; undefined if the type has none. */
  readonly makeDefault: (() => unknown) | undefined;
  /** From a member of parsed JSON to a value. */
  readonly readNested: Convert;
  /** From what a program supplies to a value. */
  readonly accept: Convert;
  /** From what a program supplies to its stored cell. */
  readonly write: (value: unknown) => Cell | Refusal;
  /** From an accepted value to its JSON-safe stored form. */
  readonly toNested: Convert;
  /** Compares two values, either of which may be null or undefined. */
  readonly equals: (a: unknown, b: unknown) => boolean;
}

export function createConverter(spec: ColumnSpec): Converter {
  const codec = (spec.nullable && spec.codec.whenNullable) || spec.codec;
  const noValue = spec.nullable ? null : refuse(codec.expected);
  const holdsJson = codec.readNested !== undefined;

  const acceptPresent = refine(spec, codec.accept ?? codec.read, () => noValue, false);
  const accept: Convert = (value) => (value === null || value === undefined ? noValue : acceptPresent(value));
  const makeDefault = spec.default && defaultMaker(spec.default.source, accept);
  const readNull = spec.nullable || makeDefault === undefined ? () => noValue : makeDefault;
  const readPresent = refine(spec, codec.read, readNull, true);
  const readMember = refine(spec, codec.readNested ?? codec.read, readNull, true);
  const { store, toNested, equals } = codec;

  return {
    hidden: spec.hidden,
    holdsSecret: codec.holdsSecret,
    readPresent,
    readNull,
    makeDefault,
    accept,
    read: (cell) => (cell === null || cell === undefined ? readNull() : readPresent(cell)),
    readNested(member) {
      if (member === null || member === undefined) return readNull();
      return readMember(member instanceof LongNumber && !holdsJson ? member.digits : member);
    },
    write(input) {
      if (input === null || input === undefined) return noValue;
      const value = acceptPresent(input);
      return store === undefined || value === null || value instanceof Refusal
        ? (value as Cell)
        : store(value);
    },
    toNested(value) {
      if (value === null || value === undefined) return null;
      return toNested ? toNested(value) : nestedCell(store ? store(value) : value);
    },
    equals(a, b) {
      if (a === b) return true;
      return (
        equals !== undefined && a !== null && a !== undefined && b !== null && b !== undefined && equals(a, b)
      );
    },
  };
}

const ZERO_DATE = "0000-00-00";
/** MySQL's zero date as a DATETIME of any precision spells it. */
const ZERO_DATETIME = /^0000-00-00 00:00:00(?:\.0+)?$/;

/** Whether `.blankAsNull()` or `.nullIf()` makes this cell NULL. */
export function spellsNull({ blankAsNull, nullTexts, trim, codec }: ColumnSpec, cell: unknown): boolean {
  if (typeof cell !== "string") return false;
  const trimmed = cell.trim();
  const isText = codec.facts.category === "text";
  if (!isText && nullTexts.includes(ZERO_DATE) && ZERO_DATETIME.test(trimmed)) return true;
  return (blankAsNull && trimmed === "") || nullTexts.includes(isText && !trim ? cell : trimmed);
}

/** Wraps a rule in the modifiers that act before and after it; without any, it stays bare for speed. */
function refine(given: ColumnSpec, rule: Convert, onNull: () => unknown, isReading: boolean): Convert {
  const spec = isReading ? given : { ...given, nullTexts: [] };
  const { trim, validators } = spec;
  const { holdsSecret } = spec.codec;
  const hasNullTexts = spec.blankAsNull || spec.nullTexts.length > 0;
  if (!trim && !hasNullTexts && validators.length === 0 && holdsSecret === undefined) return rule;
  // A refused member is hidden by its own type; a refused whole shows everything that is inside it.
  const ofWhole = (refusal: Refusal, input: unknown): Refusal =>
    holdsSecret?.() ? refusal.within("", input, true) : refusal;
  return (input) => {
    if (hasNullTexts && spellsNull(spec, input)) return onNull();
    const value = rule(trim && typeof input === "string" ? input.trim() : input);
    if (value instanceof Refusal) return value.part ? value : ofWhole(value, input);
    if (value === null) return value;
    for (const validator of validators) {
      const result = applySchema(validator, value);
      if (result instanceof Refusal) return ofWhole(result, input);
    }
    return value;
  };
}

function defaultMaker(source: unknown, accept: Convert): () => unknown {
  // Copied for each use, or every row would share one array.
  const isMutable =
    Array.isArray(source) || isPlainObject(source) || source instanceof Date || source instanceof Uint8Array;
  return () => {
    let given: unknown;
    try {
      given = typeof source === "function" ? source() : isMutable ? copyOf(source) : source;
    } catch (thrown) {
      return refuse("a default", messageOf(thrown));
    }
    const value = accept(given);
    return value instanceof Refusal
      ? refuse(`a default that is ${value.expected}`).within("", given, false)
      : value;
  };
}

function copyOf(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(copyOf);
  if (isPlainObject(value))
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, copyOf(item)]));
  return value instanceof Date || value instanceof Uint8Array ? structuredClone(value) : value;
}

/** A cell in a form that JSON keeps whole. */
function nestedCell(cell: unknown): unknown {
  if (cell instanceof Refusal) return cell;
  if (typeof cell === "bigint") return String(cell);
  if (cell instanceof Date) return cell.toJSON();
  return cell instanceof Uint8Array ? bytesToText(cell) : checkJsonData(cell, false);
}

export const HIDDEN_VALUE = "[hidden]";

/** What to report of a refusal: the innermost refused value and a sentence, with secrets left out. */
export function explain(
  refusal: Refusal,
  input: unknown,
  hidden: boolean,
): { path: string; value: unknown; text: string } {
  const { part, expected, reason, advice } = refusal;
  const path = part?.path ?? "";
  const given = part ? part.value : input;
  const value = given instanceof LongNumber ? given.digits : given;
  const isSecret = hidden || part?.hidden === true;
  const remark = advice ?? (isSecret ? undefined : reason);
  const why = remark === undefined ? "" : ` (${remark})`;
  if (isSecret && value !== null && value !== undefined) {
    return { path, value: HIDDEN_VALUE, text: `expected ${expected}, got a hidden value${why}` };
  }
  const got = value === undefined ? "nothing" : show(value);
  return { path, value, text: `expected ${expected}, got ${got}${why}` };
}

/** The error for a value that a program supplied. `label` names the property, as in "Track.bytes". */
export function invalidValue(label: string, refusal: Refusal, input: unknown, hidden: boolean): RowcastError {
  const { path, text } = explain(refusal, input, hidden);
  return new RowcastError("INVALID_VALUE", `${label}${path}: ${text}`);
}
