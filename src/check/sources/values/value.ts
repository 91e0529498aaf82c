import type { Node } from "@babel/types";

/**
 * What an expression is worth before the program runs: a primitive, an array or object of values, a real
 * fragment, column type, class or target, or one of the classes in this file and in choice.ts.
 */
export type Value = unknown;

/** As much of a TypeScript type as the check needs. */
export interface StaticType {
  /** "parameter": what can only be bound, such as a number. "foreign": from another package. */
  readonly kind: "database" | "fragment" | "parameter" | "foreign" | "object";
  /** Every value that it can have, for a union such as `"asc" | "desc"`. */
  readonly literals?: readonly Value[];
  member?(name: string): Value;
  element?(): StaticType | undefined;
  result?(): StaticType | undefined;
}

export const DATABASE: StaticType = { kind: "database" };
export const FRAGMENT: StaticType = { kind: "fragment" };
export const PARAMETER: StaticType = { kind: "parameter" };
export const FOREIGN: StaticType = { kind: "foreign" };
/** Made by a library of Standard Schemas. */
export const SCHEMA: StaticType = { kind: "foreign" };

/** A value that only running the program would tell. */
export class Unknown {
  /** Its expression. Conditions on one name are taken to agree with each other. */
  readonly name: string;
  readonly reason: string;
  readonly type: StaticType | undefined;

  constructor(name: string, type?: StaticType, reason?: string) {
    this.name = name;
    this.type = type;
    this.reason = reason ?? `${quoted(name)} is known only when the program runs`;
  }
}

/** A list whose length is unknown. */
export class UnknownList extends Unknown {
  /** Stands for each of its items. */
  readonly item: Value;

  constructor(name: string, item: Value) {
    super(name, PARAMETER);
    this.item = item;
  }
}

/** A function of rowcast or of JavaScript that is safe to call while checking. */
export class Builtin {
  readonly call: (given: readonly Value[], name: string) => Value;
  readonly members: Readonly<Record<string, Value>>;

  constructor(call: Builtin["call"], members: Builtin["members"] = {}) {
    this.call = call;
    this.members = members;
  }
}

/** One call of a user's function, which is being followed. */
export interface Frame {
  readonly function: Node;
  readonly given: readonly Value[];
  /** The frame in which the function was made. */
  readonly outer: Frame | undefined;
  readonly variables: Map<Node, Value>;
}

/** A user's function. It is never run: its syntax is followed. */
export class Closure {
  readonly node: Node;
  readonly frame: Frame | undefined;

  constructor(node: Node, frame: Frame | undefined) {
    this.node = node;
    this.frame = frame;
  }
}

/** Thrown where a definite value is needed and there is none. The message is the reason. */
export class Unresolved extends Error {}

const LONGEST_QUOTE = 60;

/** Source text, for a message. */
export function quoted(source: string): string {
  return `\`${source.length > LONGEST_QUOTE ? `${source.slice(0, LONGEST_QUOTE)}…` : source}\``;
}

export function isPrimitive(value: Value): boolean {
  return Object(value) !== value;
}

export function kindOfUnknown(value: Value): StaticType["kind"] | undefined {
  return value instanceof Unknown ? value.type?.kind : undefined;
}
