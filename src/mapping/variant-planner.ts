import { Refusal } from "../columns/codec.ts";
import type { EntityModel } from "../entity/model.ts";
import { notAVariant } from "../entity/variants.ts";
import type { Site } from "../table/issues.ts";
import { Findings } from "./findings.ts";
import { missingColumns } from "./matching.ts";
import type { Place } from "./place.ts";
import { type FieldStep, type RowReader, readCell } from "./steps.ts";

type Variants = ReadonlyMap<unknown, EntityModel>;

/** A variant's own columns are missed only when a row of it arrives: a query for dogs need not select what cats have. */
export function planVariants(
  variants: Variants,
  place: Place,
  findings: Findings,
  planInstance: (variant: EntityModel, place: Place, findings: Findings) => RowReader,
): Map<unknown, RowReader> {
  const trials = [...variants].map(([value, variant]) => {
    const trial = new Findings();
    const owner = place.path.length === 0 ? variant.name : place.owner;
    const read = planInstance(variant, { ...place, owner }, trial);
    findings.adopt(trial, false);
    return { value, read, absences: trial.absences };
  });
  const unused = findings.unusedColumns(place.range);
  return new Map(
    trials.map(({ value, read, absences }) => {
      const missing = (): Error | undefined => missingColumns(absences, place.range, unused);
      const refuseRow: RowReader = () => {
        throw missing();
      };
      return [value, missing() === undefined ? read : refuseRow];
    }),
  );
}

/** Reads the discriminator from `source`, and hands the row to the reader of that variant. */
export function variantPicker(
  variants: Variants,
  readers: ReadonlyMap<unknown, RowReader>,
  source: FieldStep["source"] | undefined,
  site: Site,
): RowReader {
  const refusal = notAVariant(variants);
  return (cells, faults, row) => {
    const isCell = typeof source === "object";
    const value = isCell ? readCell(source, cells, faults) : source?.(cells, faults, row);
    const read = readers.get(value);
    if (read !== undefined) return read(cells, faults, row);
    if (!(value instanceof Refusal))
      faults.push({ site, cell: isCell ? cells[source.position] : value, refusal });
    return undefined;
  };
}
