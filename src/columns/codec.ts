import type { TypeFacts } from "./facts.ts";

/** A value as a source gives it: lossless, and not yet converted to a property's type. */
export type Cell = null | string | number | bigint | boolean | Uint8Array | Date | object;

/** A cell that is not NULL. */
export type Present = NonNullable<Cell>;

/** The declared type of a column, as `t` spells it. */
export type TypeName =
  | "text"
  | "int"
  | "bigint"
  | "float"
  | "decimal"
  | "boolean"
  | "date"
  | "datetime"
  | "timestamp"
  | "time"
  | "uuid"
  | "enum"
  | "json"
  | "bytes"
  | "list"
  | "embedded"
  | "custom"
  | "unknown";

/** The part of a list, embedded object or JSON document that was refused. */
export interface RefusedPart {
  /** Continues the property's name: `[2].title`. */
  readonly path: string;
  readonly value: unknown;
  readonly hidden: boolean;
}

/** Why a value was not converted. Returned rather than thrown, since a bad file may hold millions. */
export class Refusal {
  readonly expected: string;
  /** A validator's or converter's own words. They may quote the value, so hidden columns omit them. */
  readonly reason: string | undefined;
  readonly part: RefusedPart | undefined;
  /** What the programmer can do about it. It never quotes the value. */
  readonly advice: string | undefined;

  constructor(expected: string, reason?: string, part?: RefusedPart, advice?: string) {
    this.expected = expected;
    this.reason = reason;
    this.part = part;
    this.advice = advice;
  }

  /** The same refusal, seen from the list or object that holds `value` at `step`. */
  within(step: string, value: unknown, hidden: boolean): Refusal {
    const part = {
      path: step + (this.part?.path ?? ""),
      value: this.part ? this.part.value : value,
      hidden: hidden || this.part?.hidden === true,
    };
    return new Refusal(this.expected, this.reason, part, this.advice);
  }
}

/** A refusal that `.rounded()` would cure. */
export function refuseUnrounded(expected: string): Refusal {
  return new Refusal(expected, undefined, undefined, "add .rounded() to the column type to accept the loss");
}

export function refuse(expected: string, reason?: string): Refusal {
  return new Refusal(expected, reason);
}

/** The rules of one column type, without its modifiers. None of them is given null or undefined. */
export interface Codec<T = unknown> {
  readonly name: TypeName;
  readonly facts: TypeFacts;
  /** What a cell must be, for the message about a NULL. */
  readonly expected: string;
  /** From a cell to a value. */
  read(cell: unknown): T | Refusal;
  /** From a member of parsed JSON to a value. By default `read`. */
  readNested?(member: unknown): T | Refusal;
  /** From what a program supplies to a value. By default `read`. */
  accept?(value: unknown): T | Refusal;
  /** From an accepted value to its stored cell. By default the value itself. */
  store?(value: T): Cell | Refusal;
  /** From an accepted value to its form inside stored JSON. By default the stored cell, made JSON-safe. */
  toNested?(value: T): unknown;
  /** For a list or an object: whether a value inside it may be `.hidden()`. */
  holdsSecret?(): boolean;
  /** The rules under `.nullable()`, where they differ: these may read a cell as null. */
  readonly whenNullable?: Codec<T | null> | undefined;
  /** The rules under `.rounded()`, where they differ. */
  readonly whenRounded?: Codec<T>;
  /** By default `===`. */
  equals?(a: T, b: T): boolean;
}
