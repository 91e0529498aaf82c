import { type Batch, type FileRow, MOST_HELD, sizeOf } from "../file-row.ts";
import type { RowConverter } from "./row-converter.ts";

/**
 * Passes rows on once their numbers and dates can be read. They are held back only while a value in
 * them reads two ways, and for at most about `mostRows`. The notes on each column come after the last row.
 */
export async function* withConventions(
  batches: AsyncIterable<Batch>,
  { preparers, fit }: RowConverter,
  mostRows: number,
): AsyncGenerator<readonly FileRow[], void> {
  const conventions = preparers.flatMap(({ convention }) => convention ?? []);
  const held: (readonly FileRow[])[] = [];
  const settle = (): void => {
    for (const preparer of preparers) preparer.settle(conventions, held);
  };
  let [heldRows, heldSize] = [0, 0];
  for await (const { rows } of batches) {
    for (const preparer of preparers) preparer.observe(rows, fit);
    held.push(rows);
    if (conventions.some(({ isWaiting }) => isWaiting)) {
      if (mostRows === Infinity) continue;
      heldRows += rows.length;
      heldSize += sizeOf(rows);
      // A higher limit on rows raises the one on their size with it.
      if (heldRows < mostRows && heldSize < Math.max(MOST_HELD, mostRows * 1000)) continue;
      settle();
    }
    [heldRows, heldSize] = [0, 0];
    yield* held.splice(0);
  }
  settle();
  yield* held;
  for (const preparer of preparers) preparer.noteGuesses();
}
