import { Fold } from "../mapping/nesting/fold.ts";
import { NestTarget } from "../mapping/nesting/nest.ts";
import { type PlanOptions, planFor } from "../mapping/plan.ts";
import type { Target } from "../mapping/target.ts";
import { type Fault, rowError } from "../table/issues.ts";
import type { Batch } from "./session.ts";

/** A stream's rows as a target's objects. */
export function mapBatches<T>(
  target: Target,
  batches: AsyncIterable<Batch>,
  options: PlanOptions | undefined,
): AsyncGenerator<T, void, undefined> {
  return (target instanceof NestTarget ? foldBatches : mapEachRow)<T>(target, batches, options);
}

/** Maps a stream's rows as they are asked for, so the rows before a bad one are all given. */
async function* mapEachRow<T>(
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

/** Folds a stream's rows into the objects of a `nest`, and gives each when its key changes. */
async function* foldBatches<T>(
  target: Target,
  batches: AsyncIterable<Batch>,
  options: PlanOptions | undefined,
): AsyncGenerator<T, void, undefined> {
  const fold = new Fold(true);
  const faults: Fault[] = [];
  let row = 0;
  for await (const { columns, rows } of batches) {
    const nesting = planFor(target, columns, options).nesting!;
    for (const cells of rows) {
      fold.add(nesting, cells, faults, row);
      for (const item of fold.takeFinished()) yield item as T;
      if (faults.length > 0) throw rowError(faults, row);
      row++;
    }
  }
  yield* fold.finish() as T[];
}
