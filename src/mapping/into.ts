import { Refusal } from "../columns/codec.ts";
import { variantOfObject } from "../entity/stored-columns.ts";
import { RowcastError } from "../errors.ts";
import { modelOfTarget, planFor } from "./plan.ts";
import { type RowReader, setterFault } from "./steps.ts";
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
    const variant = variantOfObject(model, fresh);
    const own = variantOfObject(model, into);
    if (own !== variant && own.variant !== undefined) {
      throw new RowcastError(
        "INVALID_OPTION",
        `The row is a ${variant.name}, but "into" is a ${own.name}. An object cannot change its class: map the row without "into".`,
      );
    }
    for (const property of variant.properties) {
      const source = property === variant.discriminator ? model.discriminator : property;
      const use = uses.find(({ path, position }) => path[0] === source && cells[position] !== undefined);
      if (use === undefined) continue;
      const cell = cells[use.position];
      // From the cell where there is one: a getter need not give back what its setter was given.
      const value = use.path.length === 1 ? use.type.converter.read(cell) : undefined;
      try {
        property.set(into, value === undefined || value instanceof Refusal ? property.get(fresh) : value);
      } catch (thrown) {
        faults.push(setterFault({ property, site: use.site }, cell, thrown));
      }
    }
    for (const { path, position, site } of uses) {
      const property = path[0]!;
      if (
        !variant.relations.has(property.name) ||
        property.get(fresh) === undefined ||
        cells[position] === undefined
      )
        continue;
      try {
        property.set(into, property.get(fresh));
      } catch (thrown) {
        faults.push(setterFault({ property, site }, cells[position], thrown));
      }
    }
    return into;
  };
}
