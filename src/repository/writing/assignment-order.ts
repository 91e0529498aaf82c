import { RowcastError } from "../../errors.ts";
import type { Session } from "../../query/session.ts";
import { Fragment } from "../../sql/fragment.ts";
import { significantTokens } from "../../sql/lexer.ts";
import type { Change } from "./changes.ts";

/** The words and quoted names of a fragment, in lower case: all that could name a column. */
function namesIn({ engine }: Session, fragment: Fragment): Set<string> {
  const text = engine.renderer.inline(fragment, () => "?");
  return new Set(
    Array.from(significantTokens(text, engine.dialect.syntax), (token) => token.text.toLowerCase()),
  );
}

/**
 * A fragment must see the row as it was. MySQL assigns from left to right and shows each assignment the earlier
 * ones, so there a fragment goes before the change of any column that it names.
 */
export function inAssignmentOrder(session: Session, changes: readonly Change[]): readonly Change[] {
  if (!session.engine.dialect.writes.assignsLeftToRight) return changes;
  const waiting = new Map<Change, Set<string>>();
  for (const change of changes)
    if (change.value instanceof Fragment) waiting.set(change, namesIn(session, change.value));
  const others = changes.filter((change) => !waiting.has(change));
  const isStillRead = (change: Change): boolean => {
    const spellings = [change.column.catalog.name, change.column.sql].map((name) => name.toLowerCase());
    return [...waiting].some(
      ([reader, names]) => reader !== change && spellings.some((name) => names.has(name)),
    );
  };
  const ordered: Change[] = [];
  while (waiting.size > 0) {
    const next = [...waiting.keys()].find((change) => !isStillRead(change));
    if (next === undefined) {
      const labels = [...waiting.keys()].map(({ column }) => column.label).join(" and ");
      throw new RowcastError(
        "UNSUPPORTED",
        `The fragments for ${labels} read each other's columns, and MySQL would show one of them the new value. Read the row with lock: "update", and write values.`,
      );
    }
    ordered.push(next);
    waiting.delete(next);
  }
  return [...ordered, ...others];
}
