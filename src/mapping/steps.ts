import { Refusal, refuse } from "../columns/codec.ts";
import { refusalOf, runSchema } from "../columns/standard-schema.ts";
import type { EntityModel, PropertyModel } from "../entity/model.ts";
import { messageOf } from "../errors.ts";
import type { Fault, Site } from "../table/issues.ts";

/**
 * Turns one row's cells into a value. If it adds to `faults`, its result means nothing. It does not
 * keep `cells`, so a source may reuse one array. An undefined cell is one that a record did not have.
 */
export type RowReader = (cells: readonly unknown[], faults: Fault[], row: number) => unknown;

/** How one cell is converted. */
export interface CellStep {
  readonly position: number;
  readonly site: Site;
  readonly readPresent: (cell: unknown) => unknown;
  /** For null and undefined. Gives undefined when the property is to be left alone. */
  readonly readEmpty: (cell: null | undefined) => unknown;
}

/** How one property gets its value: from one cell, or from a reader of its own. */
export interface FieldStep {
  readonly property: PropertyModel;
  readonly site: Site;
  readonly source: CellStep | RowReader;
  /** The source may give undefined, which leaves the property alone. */
  readonly maySkip: boolean;
}

/** How one object is built. The compiler and the interpreter both follow it. */
export interface ObjectStep {
  readonly model: EntityModel;
  readonly site: Site;
  readonly fields: readonly FieldStep[];
}

export function readCell(step: CellStep, cells: readonly unknown[], faults: Fault[]): unknown {
  const cell = cells[step.position];
  const value = cell === null || cell === undefined ? step.readEmpty(cell) : step.readPresent(cell);
  if (value instanceof Refusal) faults.push({ site: step.site, cell, refusal: value });
  return value;
}

/** Whether the step's values are first gathered in a plain object: for a shape, or for `construct`. */
export function gathersValues({ class: entity, construct }: EntityModel): boolean {
  return entity === undefined || construct !== undefined;
}

/** The fault for what the constructor (`at` is -1) or the setter of field `at` threw. */
export function thrownFault(step: ObjectStep, at: number, thrown: unknown, cells: readonly unknown[]): Fault {
  const field = step.fields[at];
  if (field === undefined) return constructorFault(step.model, step.site, thrown);
  const cell = typeof field.source === "function" ? undefined : cells[field.source.position];
  return { site: field.site, cell, refusal: refuse("a value that the property accepts", messageOf(thrown)) };
}

function constructorFault(model: EntityModel, site: Site, thrown: unknown): Fault {
  const needsArguments = model.construct === undefined && model.class!.length > 0;
  const cure = needsArguments ? '; a constructor with arguments needs the "construct" option' : "";
  const holdsSecret = model.construct !== undefined && model.properties.some(({ type }) => type.spec.hidden);
  const reason = holdsSecret ? "the reason is withheld, since a column is hidden" : messageOf(thrown) + cure;
  return {
    site,
    cell: undefined,
    refusal: refuse(`values that ${model.name} can be constructed from`, reason),
  };
}

/** Runs an entity's `construct` and `validate` on what the fields gave. */
export function finishObject({ model, site, fields }: ObjectStep, built: unknown, faults: Fault[]): unknown {
  let object = built;
  if (model.construct !== undefined) {
    try {
      object = model.construct(built as Record<string, unknown>);
      if (typeof object !== "object" || object === null)
        throw new TypeError("construct() returned no object");
    } catch (thrown) {
      faults.push(constructorFault(model, site, thrown));
      return undefined;
    }
  }
  for (const validator of model.validators) {
    for (const { message, keys } of runSchema(validator, object).complaints ?? []) {
      const field = fields.find(({ property }) => property.name === keys[0]);
      const cell = field?.property.get(object as object);
      if (field)
        faults.push({ site: field.site, cell, refusal: refusalOf({ message, keys: keys.slice(1) }, cell) });
      else faults.push({ site, cell: object, refusal: refusalOf({ message, keys }, object) });
    }
  }
  return object;
}
