import type { Conflict, Insert } from "../../../query/dialect.ts";
import type { ServerError } from "../server-error.ts";

/** Adding one to the largest integer is an error, and SQL has no other way to raise one in an expression. */
const TRIPWIRE = "18446744073709551615 + ";
const OUT_OF_RANGE = 1690;

/**
 * ON DUPLICATE KEY UPDATE takes whichever row clashes on any unique key. So its first assignment,
 * which changes nothing, fails the statement unless the row is the one that `on` names.
 */
export function onDuplicateKeyClause(_insert: Insert, { on, update, version, guards }: Conflict): string {
  const same = [
    ...on.map((name) => `${name} = values(${name})`),
    ...guards.map(({ name, compared }) => `${compared(name)} = ${compared(`values(${name})`)}`),
  ];
  const guard = `${on[0]} = if(${TRIPWIRE}if(${same.join(" and ")}, 0, 1), ${on[0]}, null)`;
  const assignments = [guard, ...update.map((name) => `${name} = values(${name})`)];
  if (version !== undefined) assignments.push(`${version} = ${version} + 1`);
  return `on duplicate key update ${assignments.join(", ")}`;
}

export function isUpsertClash({ errno, message }: ServerError, sql: string): boolean {
  return errno === OUT_OF_RANGE && message.includes(TRIPWIRE) && sql.includes(`= if(${TRIPWIRE}if(`);
}
