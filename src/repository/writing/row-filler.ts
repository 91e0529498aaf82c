import { Refusal } from "../../columns/codec.ts";
import { invalidValue } from "../../columns/converter.ts";
import { GeneratedCode, identityOf } from "../../mapping/generated-code.ts";
import type { Parameter } from "../../sql/notation.ts";
import type { Binding, BoundColumn } from "../binding.ts";
import { checkAgreement, NOT_ITS_COLUMN, parameterFor, valueFor } from "./row-values.ts";

/** Where a column's value came from. An upsert updates only what was given. */
export const [OMITTED, DEFAULTED, GIVEN] = [0, 1, 2];

/** Sets the parameter of each column that an object gives a value, by its slot. Gives the columns without one, if any. */
export type RowFiller = (
  values: object,
  parameters: Parameter[],
  sources: Uint8Array,
) => BoundColumn[] | undefined;

/** A class may start a generated property as null. */
function isLeftToDatabase({ type, catalog }: BoundColumn): boolean {
  return catalog.autoIncrement || (type.spec.generated && !catalog.nullable);
}

function interpretFiller(binding: Binding, columns: readonly BoundColumn[]): RowFiller {
  return (values, parameters, sources) => {
    let absent: BoundColumn[] | undefined;
    for (const column of columns) {
      const value = valueFor(binding, column, values, "insert");
      if (value === NOT_ITS_COLUMN) continue;
      if (value === undefined || (value === null && isLeftToDatabase(column))) {
        absent ??= [];
        absent.push(column);
        continue;
      }
      const parameter = parameterFor(column, value);
      if (sources[column.slot] === GIVEN) checkAgreement(column, parameters[column.slot]!, parameter);
      parameters[column.slot] = parameter;
      sources[column.slot] = GIVEN;
    }
    return absent;
  };
}

function refuseValue({ label, hidden }: BoundColumn, refusal: Refusal, value: unknown): never {
  throw invalidValue(label, refusal, value, hidden);
}

/** Straight-line code, so that the engine can inline each column's conversion. Undefined where that is forbidden. */
function compileFiller(binding: Binding, columns: readonly BoundColumn[]): RowFiller | undefined {
  const code = new GeneratedCode();
  const [refusal, refuse] = [code.constant(Refusal), code.constant(refuseValue)];
  const steps = columns.map((column) => {
    const self = code.constant(column);
    const check = `if (typeof cell === "object" && cell instanceof ${refusal}) ${refuse}(${self}, cell, value);`;
    return `value = ${code.get("values", column.path[0]!)};
      if (value === undefined${isLeftToDatabase(column) ? " || value === null" : ""}) (absent ??= []).push(${self});
      else {
        cell = ${code.constant(column.type.converter.write)}(value);
        ${check}
        if (cell !== null) cell = ${code.constant(column.access.encode)}(cell);
        ${check}
        parameters[${column.slot}] = cell;
        sources[${column.slot}] = ${GIVEN};
      }`;
  });
  const source = `function fillRow(values, parameters, sources) {
    let absent, value, cell;
    ${steps.join("\n")}
    return absent;
  }`;
  return code.build(source, `fill ${identityOf(binding)}`);
}

const fillers = new WeakMap<Binding, RowFiller>();

/** Compiled if each column is one public property of every row. */
export function fillerOf(binding: Binding): RowFiller {
  let filler = fillers.get(binding);
  if (filler === undefined) {
    const columns = binding.columns.filter(({ catalog }) => !catalog.computed);
    const isFlat =
      binding.model.discriminator === undefined &&
      columns.every(({ path }) => path.length === 1 && !path[0]!.isPrivate) &&
      new Set(columns.map(({ slot }) => slot)).size === columns.length;
    filler = (isFlat && compileFiller(binding, columns)) || interpretFiller(binding, columns);
    fillers.set(binding, filler);
  }
  return filler;
}
