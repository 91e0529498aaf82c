const LONGEST_SHOWN_VALUE = 80;

/** A value as a message shows it: short, on one line, and with its type evident. */
export function show(value: unknown): string {
  if (value === null) return "NULL";
  if (typeof value === "string") {
    if (value.length <= LONGEST_SHOWN_VALUE) return JSON.stringify(value);
    return `${JSON.stringify(value.slice(0, LONGEST_SHOWN_VALUE))}… (${value.length} characters)`;
  }
  if (typeof value === "function") return value.name ? `the function ${value.name}` : "a function";
  if (typeof value !== "object") return shorten(String(value));
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? "an invalid Date" : value.toISOString();
  if (value instanceof Uint8Array) return value.length === 1 ? "1 byte" : `${value.length} bytes`;
  // The members of an object may be secrets, so only its kind is told.
  return kindOf(value);
}

/** What sort of thing a value is, for messages that must not hold the value itself. */
export function kindOf(value: unknown): string {
  if (value === null || value === undefined) return String(value);
  if (typeof value !== "object") return `a ${typeof value}`;
  if (Array.isArray(value)) return "an array";
  const name: unknown = Object.getPrototypeOf(value)?.constructor?.name;
  return typeof name === "string" && name !== "" && name !== "Object"
    ? `an instance of ${name}`
    : "an object";
}

function shorten(text: string): string {
  return text.length <= LONGEST_SHOWN_VALUE ? text : `${text.slice(0, LONGEST_SHOWN_VALUE)}…`;
}
