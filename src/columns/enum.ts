import { isRecord } from "../base/objects.ts";
import { show } from "../base/show.ts";
import { RowcastError } from "../errors.ts";
import { type Codec, type Refusal, refuse } from "./codec.ts";
import { shortestDigits } from "./digits.ts";

/** One member of an enum. For an array of values, the name is the value as text. */
export interface EnumMember {
  readonly name: string;
  readonly value: string | number;
}

const MOST_LISTED_MEMBERS = 12;

/** The members of an array of values or of a TypeScript enum. */
export function membersOf(source: unknown): EnumMember[] {
  const entries = Array.isArray(source)
    ? source.map((value): [string, unknown] => [String(value), value])
    : isRecord(source)
      ? Object.entries(source).filter(([name, value]) => !isReverseMapping(source, name, value))
      : [];
  if (
    entries.length === 0 ||
    !entries.every(([, value]) => typeof value === "string" || Number.isFinite(value))
  ) {
    throw new RowcastError(
      "INVALID_DEFINITION",
      "t.enum() needs an array of strings or numbers, or a TypeScript enum, with at least one member.",
    );
  }
  return entries.map(([name, value]) => Object.freeze({ name, value: value as string | number }));
}

/** TypeScript also maps a numeric member's value back to its name. */
function isReverseMapping(source: Record<string, unknown>, name: string, value: unknown): boolean {
  return typeof value === "string" && typeof source[value] === "number" && String(source[value]) === name;
}

export function enumCodec(members: readonly EnumMember[]): Codec<string | number> {
  const listed = members.slice(0, MOST_LISTED_MEMBERS).map(({ value }) => show(value));
  const notMember = refuse(`one of ${listed.join(", ")}${members.length > listed.length ? ", …" : ""}`);

  // Later entries win, so a value comes before a name.
  const exact = new Map<unknown, string | number>([
    ...members.map(({ name, value }) => [name, value] as const),
    ...members.map(({ value }) => [String(value), value] as const),
    ...members.map(({ value }) => [value, value] as const),
  ]);
  const caseless = new Map<string, string | number | Refusal>();
  for (const { name, value } of members) {
    for (const spelling of [name.toLowerCase(), String(value).toLowerCase()]) {
      caseless.set(spelling, (caseless.get(spelling) ?? value) === value ? value : notMember);
    }
  }

  function convert(cell: unknown): string | number | Refusal {
    const text = typeof cell === "string" ? cell.trim() : shortestDigits(cell);
    if (text === undefined) return notMember;
    const member = exact.get(text) ?? caseless.get(text.toLowerCase());
    return (
      member ?? exact.get(Number(shortestDigits(text) === String(Number(text)) ? text : NaN)) ?? notMember
    );
  }

  const values = members.map(({ value }) => value);
  // Comparing a few strings costs less than hashing a fresh one.
  const few = values.length <= 6 ? values : [];
  return {
    name: "enum",
    facts: {
      category: "enum",
      valueType: "string | number",
      mayLookNumeric: true,
      jsonSchema: undefined,
      toBytes: undefined,
    },
    expected: notMember.expected,
    read(cell) {
      for (let index = 0; index < few.length; index++) if (few[index] === cell) return few[index]!;
      return exact.get(cell) ?? convert(cell);
    },
  };
}
