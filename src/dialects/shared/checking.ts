import type { NullRule } from "../../check/check-dialect.ts";
import type { Present } from "../../columns/codec.ts";

type NamesByRule = Partial<Record<NullRule, string>>;

const STANDARD_RULES: NamesByRule = {
  never: "row_number rank dense_rank percent_rank cume_dist pi",
  comparison: "= <> < <= > >= like",
  strict: "+ - * & | << >> abs lower upper length octet_length trim ltrim rtrim replace round ntile",
  coalesce: "coalesce",
  nullif: "nullif",
  count: "count",
  sum: "sum avg min max",
  first_value: "first_value last_value",
  lag: "lag lead",
};

/** The rules that all databases share, and one database's own. Names are separated by spaces. */
export function nullRules(own: NamesByRule): Map<string, NullRule> {
  return new Map(
    [...Object.entries(STANDARD_RULES), ...Object.entries(own)].flatMap(([rule, names]) =>
      names.split(/\s+/).map((name) => [name, rule as NullRule] as const),
    ),
  );
}

export const SAMPLE_CELLS = {
  number: [0, 1],
  decimal: ["0", "1.00"],
  boolean: [true],
  date: ["2020-01-02"],
  timestamp: ["2020-01-02 00:00:00", "2020-01-02T00:00:00Z"],
  time: ["03:04:05"],
  uuid: ["123e4567-e89b-42d3-a456-426614174000"],
  bytes: [Uint8Array.of(1), new Uint8Array(16)],
} satisfies Record<string, Present[]>;

export const NO_NOT_NULL = "is not declared NOT NULL";
