import { equalData } from "../../columns/equality.ts";
import { unknownProperty } from "../../entity/model.ts";
import type { Session } from "../../query/session.ts";
import type { Parameter, Statement } from "../../sql/notation.ts";
import { type Binding, type BoundColumn, storedCell } from "../binding.ts";
import { type Context, whereClause } from "../filtering/context.ts";
import { statementOn } from "../reading/select.ts";
import { anotherTenant, tenantCell } from "../scoping.ts";
import { inAssignmentOrder } from "./assignment-order.ts";
import { type Computation, computationFor, isComputed } from "./computed.ts";
import { checkRelationsIn } from "./given-relations.ts";
import {
  checkAgreement,
  checkNothingLost,
  checkValues,
  NOT_ITS_COLUMN,
  parameterFor,
  valueFor,
} from "./row-values.ts";

/** One assignment of an update. */
export interface Change {
  readonly column: BoundColumn;
  readonly value: unknown;
  readonly parameter: Parameter;
  /** Leave the stored instant as it is if the value is what reading it gives. */
  readonly keepsFinerDigits?: boolean;
  /** Set if the database works the value out. */
  readonly compute?: Computation;
}

/** The change that sets a column to the present time, as the column can keep it. */
export function stampOf(column: BoundColumn, value: Date | null = new Date()): Change {
  return { column, value, parameter: parameterFor(column, value) };
}

/** The columns that an object gives values for, other than the version and computed ones, and with any of them `.updatedAt()`. */
export function changesIn(
  session: Session,
  binding: Binding,
  values: object,
  isWanted?: (column: BoundColumn, value: unknown) => boolean,
): Change[] {
  checkNothingLost(binding, values);
  const { tenant, updatedAt } = binding;
  const ownTenant = tenantCell(session, binding);
  const changes: Change[] = [];
  let isTouched = false;
  for (const column of binding.columns) {
    if (column.catalog.computed || column.slot === binding.version?.slot) continue;
    const value = valueFor(binding, column, values, "patch");
    if (value === undefined || value === NOT_ITS_COLUMN || isWanted?.(column, value) === false) continue;
    if (column === updatedAt) {
      isTouched = true;
      continue;
    }
    if (isComputed(value)) {
      changes.push({ column, value, parameter: null, compute: computationFor(binding, column, value) });
      continue;
    }
    if (column.slot === tenant?.slot && ownTenant !== undefined) {
      if (!equalData(storedCell(column, value), ownTenant)) throw anotherTenant(column);
      continue;
    }
    const parameter = parameterFor(column, value);
    const earlier = changes.find((change) => change.column.slot === column.slot);
    if (earlier === undefined) changes.push({ column, value, parameter });
    else checkAgreement(column, earlier.parameter, parameter);
  }
  if (updatedAt !== undefined && (isTouched || changes.length > 0)) changes.push(stampOf(updatedAt));
  return changes;
}

/** Undeclared members are passed over, but a patch of nothing else is a mistake. */
export function changesInPatch(
  session: Session,
  binding: Binding,
  patch: unknown,
  isWanted?: (column: BoundColumn, value: unknown) => boolean,
): Change[] {
  checkValues(binding, patch);
  checkRelationsIn(binding, patch, "patch");
  const changes = changesIn(session, binding, patch, isWanted);
  if (changes.length > 0) return changes;
  const { model } = binding;
  const stray = Object.keys(patch).find(
    (name) => !model.propertiesByName.has(name) && !model.relations.has(name) && !binding.find(name),
  );
  if (stray !== undefined) throw unknownProperty(model, stray);
  return changes;
}

function assignment(
  { column, value, parameter, keepsFinerDigits, compute }: Change,
  context: Context,
): string {
  const { sql, access } = column;
  const { bind } = context;
  if (compute !== undefined) return `${sql} = ${compute(context)}`;
  if (!keepsFinerDigits) return `${sql} = ${bind(parameter)}`;
  const instant = storedCell(column, value) as string;
  const isSame = `${access.compare(">=", instant, bind)} and ${access.compare("<=", instant.replace("Z", "999Z"), bind)}`;
  return `${sql} = case when ${isSame} then ${sql} else ${bind(parameter)} end`;
}

export function updateStatement(
  session: Session,
  binding: Binding,
  changes: readonly Change[],
  conditions: (context: Context) => string[],
): Statement {
  const { table, version } = binding;
  return statementOn(
    session,
    binding,
    (context) => {
      const assignments = inAssignmentOrder(session, changes).map((change) => assignment(change, context));
      if (version !== undefined) assignments.push(`${version.sql} = ${version.sql} + 1`);
      return `update ${table.sql} set ${assignments.join(", ")}${whereClause(context, conditions(context))}`;
    },
    true,
  );
}
