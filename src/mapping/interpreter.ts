import { setOwn } from "../base/objects.ts";
import { gathersValues, type ObjectStep, type RowReader, readCell, thrownFault } from "./steps.ts";

/** The key under which `construct` is given a property's value: a `#private` name loses its mark. */
export function gatheredName({ name, isPrivate }: { name: string; isPrivate: boolean }): string {
  return isPrivate ? name.slice(1) : name;
}

/** Builds objects without generating code. It gives what `compileObject` gives. */
export function interpretObject(step: ObjectStep): RowReader {
  const { model, fields } = step;
  const gathers = gathersValues(model);
  return (cells, faults, row) => {
    const before = faults.length;
    const values = fields.map(({ source }) =>
      typeof source === "function" ? source(cells, faults, row) : readCell(source, cells, faults),
    );
    if (faults.length > before) return undefined;
    let at = -1;
    try {
      const object = gathers ? {} : new (model.class as new () => object)();
      for (at = 0; at < fields.length; at++) {
        const { property, maySkip } = fields[at]!;
        if (maySkip && values[at] === undefined) continue;
        if (gathers) setOwn(object as Record<string, unknown>, gatheredName(property), values[at]);
        else property.set(object, values[at]);
      }
      return object;
    } catch (thrown) {
      faults.push(thrownFault(step, at, thrown, cells));
      return undefined;
    }
  };
}
