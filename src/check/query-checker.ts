import { BoundedCache } from "../base/bounded-cache.ts";
import { QueryError } from "../errors.ts";
import type { QueryChecker } from "../query/queryable.ts";
import { effectOf } from "../sql/effect.ts";
import { checkStatement } from "./check-statement.ts";
import { loadParser } from "./nullability/parser.ts";

const MOST_REMEMBERED_STATEMENTS = 5000;
const NO_TARGET = {};

/** What `checkQueries` runs before each statement. One that has passed is checked again only after the schema changes. */
export async function createQueryChecker(): Promise<QueryChecker> {
  // A missing parser is reported by `connect`, and not by some later query.
  await loadParser();
  const passed = new BoundedCache<string, WeakSet<object>>(MOST_REMEMBERED_STATEMENTS);
  return (db, target, statement, options) => {
    const { schemaEpoch, dialect } = db.session.engine;
    if (effectOf(statement.text, dialect.syntax) !== "rows") return undefined;
    const key = [schemaEpoch, options?.missing, options?.extra, statement.text].join();
    const targets = passed.get(key) ?? passed.set(key, new WeakSet());
    if (targets.has(target ?? NO_TARGET)) return undefined;
    return checkStatement(db, target, statement, options).then((problems) => {
      const errors = problems.filter(({ severity }) => severity === "error").map(({ message }) => message);
      if (errors.length > 0)
        throw new QueryError("QUERY_MISMATCH", errors.join("\n"), { sql: statement.text });
      targets.add(target ?? NO_TARGET);
    });
  };
}
