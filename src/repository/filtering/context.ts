import type { Session } from "../../query/session.ts";
import type { Bind } from "../../sql/notation.ts";
import type { Binding } from "../binding.ts";
import { scopeConditions } from "../scoping.ts";

/** What a condition is written for. */
export interface Context {
  readonly session: Session;
  readonly binding: Binding;
  readonly bind: Bind;
  /** How many subqueries deep it is. */
  readonly level: number;
  /** The table that the statement writes to, if it does. */
  readonly written: string | undefined;
}

/** ` where …` for conditions, with those that keep a statement to the rows that it may see; "" if there are none. */
export function whereClause({ session, binding, bind }: Context, conditions: readonly string[]): string {
  const all = binding.isScoped ? [...conditions, ...scopeConditions(session, binding, bind)] : conditions;
  return all.length === 0 ? "" : ` where ${all.join(" and ")}`;
}
