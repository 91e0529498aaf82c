import { columnNamed, sameTable } from "../schema-dialect.ts";
import type { Comparison, Draft } from "./draft.ts";

function ancestorsOf(draft: Draft, drafts: readonly Draft[]): Draft[] {
  const parents = drafts.filter(
    ({ from }) => from && draft.from?.parents?.some((name) => sameTable(name, from)),
  );
  return parents.flatMap((parent) => [parent, ...ancestorsOf(parent, drafts)]);
}

/** A change to a parent's column reaches the tables that inherit it, and would fail if it were made there again. */
export function leaveInheritedChanges({ drafts }: Comparison): void {
  for (const draft of drafts) {
    const { from, table } = draft;
    if (!from?.parents?.length || table === from) continue;
    const ancestors = ancestorsOf(draft, drafts);
    const isParentsToChange = ({ name }: { name: string }): boolean =>
      ancestors.some((ancestor) => {
        const inherited = columnNamed(ancestor.table, name);
        // Nor can a child drop a column that its parent keeps.
        return inherited !== columnNamed(ancestor.from!, name) || (inherited && !columnNamed(table, name));
      });
    const own = table.columns.filter((column) => !isParentsToChange(column));
    draft.change({ columns: [...from.columns.filter(isParentsToChange), ...own] });
  }
}
