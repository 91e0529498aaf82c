import { refuse } from "../columns/codec.ts";
import { variantOfObject } from "../entity/stored-columns.ts";
import { messageOf, RowcastError } from "../errors.ts";
import { modelOfTarget, planFor } from "./plan.ts";
import type { RowReader } from "./steps.ts";
import type { MappingOptions, Target } from "./target.ts";

/**
 * Reads a row into an existing object. The row first becomes an object of its own, so a bad cell
 * changes nothing; then the properties that the row has are copied. The others keep their values.
 */
export function readInto(
  target: Target,
  into: object,
  columns: readonly string[],
  options: MappingOptions | undefined,
): RowReader {
  const model = modelOfTarget(target);
  if (model === undefined)
    throw new RowcastError("INVALID_OPTION", 'The option "into" needs a class or a shape as the target.');
  const { read, uses } = planFor(target, columns, options);
  return (cells, faults, row) => {
    const fresh = read(cells, faults, row) as object | null;
    if (faults.length > 0 || fresh === null) return fresh;
    for (const property of variantOfObject(model, fresh).properties) {
      const use = uses.find(
        ({ path, position }) => path[0]?.name === property.name && cells[position] !== undefined,
      );
      if (use === undefined) continue;
      try {
        property.set(into, property.get(fresh));
      } catch (thrown) {
        const refusal = refuse("a value that the property accepts", messageOf(thrown));
        faults.push({ site: use.site, cell: cells[use.position], refusal });
      }
    }
    return into;
  };
}
