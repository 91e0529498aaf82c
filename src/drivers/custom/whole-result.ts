import type { Cursor, Result } from "./seam.ts";

/** A cursor over rows that have all been read. */
export function cursorOver({ columns, rows }: Pick<Result, "columns" | "rows">): Cursor {
  const batches = [rows];
  return { columns, next: () => batches.pop() ?? [], close() {} };
}
