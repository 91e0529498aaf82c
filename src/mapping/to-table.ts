import { isIterable, isRecord } from "../base/objects.ts";
import { kindOf } from "../base/show.ts";
import { type Cell, Refusal } from "../columns/codec.ts";
import { ColumnType } from "../columns/column-type.ts";
import { type EntityModel, embeddedModel } from "../entity/model.ts";
import {
  NOT_HELD,
  propertiesWithVariants,
  type StoredColumn,
  storedColumns,
  valueAt,
} from "../entity/stored-columns.ts";
import { RowcastError } from "../errors.ts";
import { DataTable } from "../table/data-table.ts";
import { type Fault, rowError } from "../table/issues.ts";
import { flatten } from "./nesting/flatten.ts";
import { NestTarget } from "./nesting/nest.ts";
import { modelOfTarget } from "./plan.ts";
import { type Mapped, SplitTarget, type Target } from "./target.ts";
import { NOT_OBJECT } from "./values.ts";

/** One column of an export. */
export interface OutputColumn {
  readonly name: string;
  /** The property's path, such as "address.city"; "" for a single value. */
  readonly property: string;
  readonly type: ColumnType;
  /** An item's cell for this column. If it adds to `faults`, its result means nothing. */
  write(item: unknown, faults: Fault[]): Cell;
}

/** A copy of parsed JSON without the members that the type hides, at any depth. */
function withoutHidden(type: ColumnType, nested: unknown): unknown {
  const { element } = type.spec;
  if (element !== undefined && Array.isArray(nested))
    return nested.map((item) => withoutHidden(element, item));
  const model = embeddedModel(type);
  if (model === undefined || !isRecord(nested)) return nested;
  const properties = propertiesWithVariants(model);
  return Object.fromEntries(
    Object.entries(nested).flatMap(([key, member]) => {
      const owners = properties.filter(({ column }) => column === key);
      return owners.some((owner) => owner.type.spec.hidden)
        ? []
        : [[key, withoutHidden(owners[0]!.type, member)]];
    }),
  );
}

function holdsObjects({ spec }: ColumnType): boolean {
  return spec.codec.name === "embedded" || (spec.element !== undefined && holdsObjects(spec.element));
}

function exportedCell(type: ColumnType, value: unknown): Cell | Refusal {
  const cell = type.converter.write(value);
  return typeof cell === "string" && holdsObjects(type)
    ? JSON.stringify(withoutHidden(type, JSON.parse(cell)))
    : cell;
}

function modelColumn(
  model: EntityModel,
  { name, path, type }: StoredColumn,
  mayBeNull: boolean,
): OutputColumn {
  const property = path.map((step) => step.name).join(".");
  const site = { column: name, owner: model.name, property, hidden: false };
  const direct =
    path.length === 1 && model.discriminator === undefined && !path[0]!.isPrivate ? path[0] : undefined;
  return {
    name,
    property,
    type,
    write(item, faults) {
      if (!isRecord(item)) {
        if (!mayBeNull || item !== null) faults.push({ site, cell: item, refusal: NOT_OBJECT });
        return null;
      }
      const held = direct ? { property: direct, value: direct.get(item) } : valueAt(model, item, path);
      if (held === NOT_HELD) return null;
      const { spec } = held.property.type;
      if (held.value === undefined && (spec.optional || spec.generated || held.property.inferred))
        return null;
      const cell = exportedCell(held.property.type, held.value);
      if (cell instanceof Refusal) faults.push({ site, cell: held.value, refusal: cell });
      return cell;
    },
  };
}

/** The columns that a target is exported to, in declared order and without the hidden ones. Undefined if it declares none. */
export function outputColumns(target: Target): OutputColumn[] | undefined {
  const model = modelOfTarget(target);
  if (model !== undefined) {
    if (target instanceof ColumnType && target.spec.hidden) return [];
    const mayBeNull = target instanceof ColumnType && target.spec.nullable;
    return storedColumns(model).flatMap((column) =>
      column.hidden ? [] : modelColumn(model, column, mayBeNull),
    );
  }
  if (target instanceof SplitTarget) {
    const parts = target.parts.map(outputColumns);
    if (parts.includes(undefined)) return undefined;
    return parts.flatMap((columns, at) =>
      columns!.map(
        (column): OutputColumn => ({
          ...column,
          write: (item, faults) => column.write(Array.isArray(item) ? item[at] : undefined, faults),
        }),
      ),
    );
  }
  if (!(target instanceof ColumnType)) return undefined;
  const name = target.spec.named ?? "value";
  const [column] = outputColumns({ [name]: target })!;
  return column
    ? [{ ...column, property: "", write: (item, faults) => column.write({ [name]: item }, faults) }]
    : [];
}

/** A target's columns. For a `nest` they take not an item, but each of the rows that `rowsOf` makes of it. */
export function outputOf(target: Target): {
  columns: OutputColumn[] | undefined;
  rowsOf?(item: unknown): Cell[][];
} {
  return target instanceof NestTarget ? flatten(target, outputColumns) : { columns: outputColumns(target) };
}

/**
 * Turns objects back into a table of stored cells, without the hidden columns. A target that
 * declares no columns, such as a schema, gives the objects' own keys.
 */
export function toTable<T extends Target>(target: T, items: Iterable<Mapped<T>>): DataTable {
  const { columns, rowsOf } = outputOf(target);
  if (!isIterable(items))
    throw new RowcastError("INVALID_ARGUMENT", `toTable() needs an array of objects, got ${kindOf(items)}.`);
  if (columns === undefined) return DataTable.fromRecords(items as Iterable<object>);
  const faults: Fault[] = [];
  const rows = rowsOf
    ? Array.from(items).flatMap((item) => rowsOf(item))
    : Array.from(items, (item, row) => {
        const cells = columns.map((column) => column.write(item, faults));
        if (faults.length > 0) throw rowError(faults, row);
        return cells;
      });
  return new DataTable(
    columns.map(({ name }) => name),
    rows,
  );
}
