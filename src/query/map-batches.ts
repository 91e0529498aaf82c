import { type PlanOptions, planFor } from "../mapping/plan.ts";
import type { Target } from "../mapping/target.ts";
import { type Fault, rowError } from "../table/issues.ts";
import type { Batch } from "./session.ts";

/** Maps a stream's rows as they are asked for, so the rows before a bad one are all given. */
export async function* mapBatches<T>(
  target: Target,
  batches: AsyncIterable<Batch>,
  options: PlanOptions | undefined,
): AsyncGenerator<T, void, undefined> {
  const faults: Fault[] = [];
  let row = 0;
  for await (const { columns, rows } of batches) {
    const { read } = planFor(target, columns, options);
    for (const cells of rows) {
      const item = read(cells, faults, row);
      if (faults.length > 0) throw rowError(faults, row);
      row++;
      yield item as T;
    }
  }
}
