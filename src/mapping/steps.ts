import { kindOf } from "../base/show.ts";
import { Refusal, refuse } from "../columns/codec.ts";
import { type Complaint, refusalOf, runSchema } from "../columns/standard-schema.ts";
import { holdsSecret } from "../entity/contents.ts";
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
  return setterFault(field, cell, thrown);
}

type PropertySite = Pick<FieldStep, "property" | "site">;

/** The site for a fault that shows a property's whole value, which may have a secret inside. */
function siteOfWhole({ property, site }: PropertySite): Site {
  return property.type.spec.codec.holdsSecret?.() ? { ...site, hidden: true } : site;
}

/** The fault for what setting a property threw. */
export function setterFault(field: PropertySite, cell: unknown, thrown: unknown): Fault {
  const reason = messageOf(thrown);
  const isReadOnly = thrown instanceof TypeError && /read only|not extensible|only a getter/.test(reason);
  const cure = isReadOnly ? '; a frozen or read-only object needs the "construct" option' : "";
  return {
    site: siteOfWhole(field),
    cell,
    refusal: refuse("a value that the property accepts", reason + cure),
  };
}

function constructorFault(model: EntityModel, site: Site, thrown: unknown): Fault {
  const needsArguments = model.construct === undefined && model.class!.length > 0;
  const cure = needsArguments ? '; a constructor with arguments needs the "construct" option' : "";
  const sawSecret = model.construct !== undefined && holdsSecret(model);
  const reason = sawSecret ? "the reason is withheld, since a column is hidden" : messageOf(thrown) + cure;
  return {
    site,
    cell: undefined,
    refusal: refuse(`values that ${model.name} can be constructed from`, reason),
  };
}

/** Whether the model has a `construct` or a `validate`. */
export function needsFinishing({ construct, validators }: EntityModel): boolean {
  return construct !== undefined || validators.length > 0;
}

/** A reader that also runs the model's `construct` and `validate`. */
export function finishing(read: RowReader, step: ObjectStep): RowReader {
  if (!needsFinishing(step.model)) return read;
  return (cells, faults, row) => {
    const before = faults.length;
    const built = read(cells, faults, row);
    return faults.length > before ? undefined : finishObject(step, built, faults);
  };
}

/** Runs an entity's `construct` and `validate` on what the fields gave. */
function finishObject(step: ObjectStep, built: unknown, faults: Fault[]): unknown {
  const { model, site } = step;
  let object = built;
  if (model.construct !== undefined) {
    try {
      object = model.construct(built as Record<string, unknown>);
      if (typeof object !== "object" || object === null || object instanceof Promise)
        throw new TypeError(`construct() returned ${kindOf(object)}`);
    } catch (thrown) {
      faults.push(constructorFault(model, site, thrown));
      return undefined;
    }
  }
  for (const validator of model.validators) {
    for (const complaint of runSchema(validator, object).complaints ?? [])
      faults.push(complaintFault(step, object as object, complaint));
  }
  return object;
}

/** A complaint about a built object, placed at the property that it names. */
function complaintFault({ model, site, fields }: ObjectStep, object: object, complaint: Complaint): Fault {
  const field = fields.find(({ property }) => property.name === complaint.keys[0]);
  if (field === undefined) {
    const hidden = site.hidden || holdsSecret(model);
    return { site: { ...site, hidden }, cell: object, refusal: refusalOf(complaint, object) };
  }
  const cell = field.property.get(object);
  const refusal = refusalOf({ ...complaint, keys: complaint.keys.slice(1) }, cell);
  return { site: siteOfWhole(field), cell, refusal };
}
