import { kindOf } from "../base/show.ts";
import type { Database } from "../database/database.ts";
import { RowcastError } from "../errors.ts";
import { checkTarget } from "../mapping/plan.ts";
import type { MappingOptions, Target } from "../mapping/target.ts";
import type { Queryable, StatementArguments } from "../query/queryable.ts";
import type { Statement } from "../sql/notation.ts";
import { actsWhenPrepared, checkStatement, problemOf } from "./check-statement.ts";
import { analyseColumns, checkDialectOf, forgetCatalog, prepare } from "./describe-statement.ts";
import type { Problem } from "./problem.ts";

/** One column of a statement's result. */
export interface ColumnDescription {
  readonly name: string;
  /** As the database names it; null where it does not, as for an expression on SQLite. */
  readonly sqlType: string | null;
  /** False only where NULL is impossible. */
  readonly nullable: boolean;
}

function checkDatabase(method: string, db: Queryable): void {
  if (db?.session === undefined)
    throw new RowcastError("INVALID_ARGUMENT", `${method} needs a database first, got ${kindOf(db)}.`);
}

/**
 * The columns that a statement would give. Nothing runs.
 *
 * @example await describeQuery(db, sql`select max(price) as top from track`) // [{ name: "top", sqlType, nullable: true }]
 */
export async function describeQuery(
  db: Database,
  ...given: StatementArguments<MappingOptions>
): Promise<ColumnDescription[]> {
  checkDatabase("describeQuery()", db);
  const { statement } = db.render("describeQuery()", given);
  const { session } = db;
  if (actsWhenPrepared(session, statement, await checkDialectOf(session)))
    throw new RowcastError(
      "UNSUPPORTED",
      "describeQuery() cannot describe this statement: preparing it would run it.",
    );
  const { columns, sqlTypes } = await prepare(session, statement);
  forgetCatalog(session);
  const values = await analyseColumns(session, statement.text, columns);
  return columns.map((name, at) => ({
    name,
    sqlType: sqlTypes[at] ?? null,
    nullable: values[at]!.causes.length > 0,
  }));
}

/**
 * What would go wrong in reading a statement's rows as a target. Nothing runs.
 *
 * @example expect(await checkQuery(db, Track, sql`select * from track`)).toEqual([])
 */
export async function checkQuery(
  db: Database,
  target: Target,
  ...given: StatementArguments<MappingOptions>
): Promise<Problem[]> {
  checkDatabase("checkQuery()", db);
  checkTarget(target);
  let call: { statement: Statement; options: MappingOptions | undefined };
  try {
    call = db.render("checkQuery()", given);
  } catch (error) {
    return [problemOf(error)];
  }
  forgetCatalog(db.session);
  return checkStatement(db, target, call.statement, call.options);
}
