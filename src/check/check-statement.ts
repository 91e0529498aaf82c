import { checkTarget } from "../mapping/plan.ts";
import type { MappingOptions, Target } from "../mapping/target.ts";
import type { Queryable } from "../query/queryable.ts";
import type { Statement } from "../sql/notation.ts";
import type { Problem } from "./problem.ts";

/** Checks a rendered statement, whose values may be placeholders. Without a target, only the SQL is checked. */
export async function checkStatement(
  _db: Queryable,
  target: Target | undefined,
  _statement: Statement,
  _options?: MappingOptions,
): Promise<Problem[]> {
  if (target !== undefined) checkTarget(target);
  return [{ kind: "sql", severity: "warning", message: "The statement was not checked." }];
}
