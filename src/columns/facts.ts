/** What a type's cells are. Types of one category are compared, stored and spelled in files alike. */
export type Category =
  | "text"
  /** Text of a fixed form, such as a UUID, that is read in either letter case and given in one. */
  | "identifier"
  | "enum"
  | "boolean"
  | "integer"
  | "float"
  | "decimal"
  | "date"
  | "instant"
  | "time"
  | "bytes"
  /** A document, a list or an object, whose stored cell is JSON text. */
  | "json"
  /** Any cell at all: only the application knows what it means. */
  | "opaque";

/** The TypeScript type of a value. "declared" is a class or other type of the application's own. */
export type ValueType =
  | "string"
  | "number"
  | "string | number"
  | "bigint"
  | "boolean"
  | "Date"
  | "Uint8Array"
  | "unknown[]"
  | "unknown"
  | "declared";

/** What other folders need to know about a column type. All are required, so that a new type cannot forget one. */
export interface TypeFacts {
  readonly category: Category;
  readonly valueType: ValueType;
  /** Whether a stored cell can be text that looks like a number, which SQLite might convert. */
  readonly mayLookNumeric: boolean;
  /** JSON Schema for the value as JSON spells it, where `valueType` does not say enough. */
  readonly jsonSchema: Readonly<Record<string, string>> | undefined;
  /** For a type whose cells are text: the form that a binary column keeps, if it has one. */
  readonly toBytes: ((cell: string) => Uint8Array) | undefined;
}

/** Whether a value can be changed in place, so that a copy must not share it. */
export const IS_MUTABLE: Record<ValueType, boolean> = {
  string: false,
  number: false,
  "string | number": false,
  bigint: false,
  boolean: false,
  Date: true,
  Uint8Array: true,
  "unknown[]": true,
  unknown: true,
  declared: true,
};

export function isNumber({ category }: TypeFacts): boolean {
  return category === "integer" || category === "float" || category === "decimal";
}

export function hasFraction({ category }: TypeFacts): boolean {
  return category === "float" || category === "decimal";
}

export function hasDay({ category }: TypeFacts): boolean {
  return category === "date" || category === "instant";
}

export function hasTimeOfDay({ category }: TypeFacts): boolean {
  return category === "time" || category === "instant";
}

/** Whether no text is refused for its form, so that a cell which converts proves nothing. */
export function readsAnyText({ category }: TypeFacts): boolean {
  return category === "text" || category === "opaque";
}

/** Whether a value may be text in no fixed form: it can be empty, or be searched for a part. */
export function mayBeFreeText(facts: TypeFacts): boolean {
  return readsAnyText(facts) || facts.category === "enum";
}

/** Whether a path may lead into a value. */
export function mayHaveMembers({ category }: TypeFacts): boolean {
  return category === "json" || category === "opaque";
}

/** Whether different strings can be one value, so that they are compared as `read` spells them. */
export function isComparedAsRead(facts: TypeFacts): boolean {
  return facts.valueType === "string" && (facts.category === "identifier" || hasTimeOfDay(facts));
}

/** An identifier in the letter case that its type reads but does not give. */
export function inOtherCase(identifier: string): string {
  const upper = identifier.toUpperCase();
  return upper === identifier ? identifier.toLowerCase() : upper;
}
