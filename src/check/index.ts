export { type ColumnDescription, checkQuery, describeQuery } from "./check-query.ts";
export type { Problem } from "./problem.ts";
