/** Something that is wrong with a statement, or with reading its rows as a target. */
export interface Problem {
  /** "sql": the database refuses the statement. "column": one is missing or ambiguous. */
  readonly kind: "sql" | "column" | "type" | "nullability" | "parameter";
  /** An error is wrong by the schema. A warning could not be decided. */
  readonly severity: "error" | "warning";
  readonly message: string;
  readonly column?: string;
  readonly property?: string;
}
