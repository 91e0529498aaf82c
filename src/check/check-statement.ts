import { MappingError, RowcastError } from "../errors.ts";
import { checkTarget, type Plan, planFor } from "../mapping/plan.ts";
import type { MappingOptions, Target } from "../mapping/target.ts";
import type { Queryable } from "../query/queryable.ts";
import type { Session } from "../query/session.ts";
import { effectOf } from "../sql/effect.ts";
import { significantTokens } from "../sql/lexer.ts";
import type { Statement } from "../sql/notation.ts";
import type { CheckDialect } from "./check-dialect.ts";
import {
  analyseColumns,
  checkDialectOf,
  isUndescribable,
  type Prepared,
  prepare,
} from "./describe-statement.ts";
import { acceptsNull, nullProblem, typeProblem } from "./fit.ts";
import { readingsOf } from "./holders.ts";
import type { Problem } from "./problem.ts";

/**
 * Checks a rendered statement, whose values may be placeholders. Without a target, only the SQL is checked.
 * The catalog is kept until the schema is changed through this database.
 */
export async function checkStatement(
  { session }: Queryable,
  target: Target | undefined,
  statement: Statement,
  options?: MappingOptions,
): Promise<Problem[]> {
  if (target !== undefined) checkTarget(target);
  const dialect = await checkDialectOf(session);
  if (actsWhenPrepared(session, statement, dialect)) return [unchecked("preparing it would run it")];
  let prepared: Prepared;
  let plan: Plan;
  try {
    prepared = await prepare(session, statement);
    if (target === undefined) return [];
    if (prepared.columns.length === 0 && effectOf(statement.text, session.engine.dialect.syntax) === "other")
      return [unchecked("its columns are not known until it runs")];
    plan = planFor(target, prepared.columns, options);
  } catch (error) {
    if (isUndescribable(error)) return [unchecked("the database cannot describe it")];
    return [problemOf(error)];
  }
  const readings = readingsOf(target, plan, prepared.columns);
  const mindsNull = readings.some(({ use }) => !acceptsNull(use));
  const values = mindsNull ? await analyseColumns(session, statement.text, prepared.columns) : [];
  // Each variant reads the columns of its base again.
  const problems = new Map<string, Problem>();
  for (const reading of readings) {
    const { position } = reading.use;
    const sqlType = prepared.sqlTypes[position] ?? null;
    for (const problem of [typeProblem(reading, sqlType, dialect), nullProblem(reading, values)]) {
      if (problem) problems.set([position, problem.property, problem.kind, problem.severity].join(), problem);
    }
  }
  return [...problems.values()];
}

export function actsWhenPrepared({ engine }: Session, { text }: Statement, dialect: CheckDialect): boolean {
  const { syntax } = engine.dialect;
  if (dialect.actsWhenPrepared === undefined || effectOf(text, syntax) === "rows") return false;
  const words = Array.from(significantTokens(text, syntax), (token) => token.text).filter(
    (word) => word !== ";",
  );
  return dialect.actsWhenPrepared.test(words.join(" "));
}

function unchecked(reason: string): Problem {
  return { kind: "sql", severity: "warning", message: `The statement was not checked: ${reason}.` };
}

/** The problem that an error tells of. One that is not about the statement, such as a lost connection, is thrown. */
export function problemOf(error: unknown): Problem {
  if (!(error instanceof RowcastError)) throw error;
  const { code, message } = error;
  if (error instanceof MappingError) return { kind: "column", severity: "error", message, ...error.subject };
  if (code === "INVALID_PARAMETER") return { kind: "parameter", severity: "error", message };
  if (code === "QUERY_FAILED" || code === "INVALID_STATEMENT")
    return { kind: "sql", severity: "error", message };
  throw error;
}
