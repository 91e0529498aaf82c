import { looseName } from "../../base/names.ts";
import { isRecord } from "../../base/objects.ts";
import { type Cell, refuse } from "../../columns/codec.ts";
import { ColumnType } from "../../columns/column-type.ts";
import { t } from "../../columns/t.ts";
import { prefixedName } from "../../entity/stored-columns.ts";
import { RowcastError } from "../../errors.ts";
import { type Fault, joinPath, rowError } from "../../table/issues.ts";
import { modelOfTarget } from "../plan.ts";
import type { Target } from "../target.ts";
import type { OutputColumn } from "../to-table.ts";
import { NOT_OBJECT } from "../values.ts";
import { type Identity, identifier } from "./identity.ts";
import { IdentitySet } from "./identity-set.ts";
import { isSingleValue, type NestPart, type NestTarget } from "./nest.ts";

const NOT_LIST = refuse("a list");
const NOT_LOADED = refuse("an object or null");
const ALL_NULL = refuse("a child with some value", "one that is all NULL would read back as absent");
const REPEATED = refuse(
  "an object that differs from the others in its list",
  "two with one key, or without a key the same cells, would read back as one",
);

/** How a graph becomes rows again. */
export interface Flattening {
  /** Each takes one of the rows that `rowsOf` gives. */
  readonly columns: OutputColumn[];
  /** The rows of the next outermost object. Throws if they would not read back as that object. */
  rowsOf(item: unknown): Cell[][];
}

/** Gives the rows of one object, each with the cells of its part and those below it. */
type PartWriter = (item: unknown, isNew: (identity: Identity) => boolean, faults: Fault[]) => Cell[][];

/** Makes a part start with the column that `on` cuts at. If that is none of its own, it stays empty. */
function startingWith(name: string, columns: readonly OutputColumn[]): OutputColumn[] {
  const first = columns.find((column) =>
    [column.name, ...column.type.spec.aliases].some((each) => looseName(each) === looseName(name)),
  );
  if (first === undefined)
    return [{ name, property: "", type: t.text().nullable(), write: () => null }, ...columns];
  const spelled = looseName(first.name) === looseName(name) ? first : { ...first, name };
  return [spelled, ...columns.filter((column) => column !== first)];
}

export function flatten(
  nest: NestTarget,
  columnsOf: (target: Target) => OutputColumn[] | undefined,
): Flattening {
  const owner = modelOfTarget(nest.root.target)!.name;
  const { flatTargets } = nest;
  const columns: OutputColumn[] = [];

  function ownColumns(part: NestPart, label: string): OutputColumn[] {
    const at = nest.parts.indexOf(part);
    const isValue = isSingleValue(part.target);
    const declared = columnsOf(isValue ? flatTargets[at]! : part.target);
    if (declared === undefined) {
      const message = `${label} cannot be written: a schema or fromRow() declares no columns. Use a class or a shape.`;
      throw new RowcastError("INVALID_ARGUMENT", message);
    }
    const children = part.children.map(({ path }) => path.at(-1)!.name);
    const own = declared.filter(({ property }) => !children.includes(property.split(".")[0]!));
    if (nest.on !== undefined) return at === 0 ? own : startingWith(nest.on[at - 1]!, own);
    return isValue ? own : own.map((column) => ({ ...column, name: prefixedName(part.prefix, column.name) }));
  }

  function writerOf(part: NestPart): PartWriter {
    const path = part.path.map(({ name }) => name).join(".");
    const site = { column: "", owner, property: path, hidden: true };
    const own = ownColumns(part, joinPath(owner, path));
    for (const column of own) {
      const position = columns.length;
      const property = joinPath(path, column.property);
      columns.push({ ...column, property, write: (row) => (row as Cell[])[position]! });
    }
    const key = modelOfTarget(part.target)?.properties.filter(({ type }) => type.spec.key) ?? [];
    const all = own.map(({ property }, position) => ({
      position,
      type: undefined,
      head: property.split(".")[0],
    }));
    const keyColumns = key.map(({ name }) => all.filter(({ head }) => head === name));
    const hasKey = key.length > 0 && keyColumns.every(({ length }) => length > 0);
    const identify = identifier(hasKey ? keyColumns.flat() : all, hasKey);
    const keyColumn = hasKey ? keyColumns[0]![0]!.position : 0;
    const isHidden = part.target instanceof ColumnType && part.target.spec.hidden;
    const children = part.children.map((child) => {
      const start = columns.length;
      const write = writerOf(child);
      return { child, write, blank: new Array<Cell>(columns.length - start).fill(null) };
    });

    return (item, isNew, faults) => {
      if (isHidden) return [];
      if (!isSingleValue(part.target) && !isRecord(item)) {
        faults.push({ site: { ...site, hidden: false }, cell: item, refusal: NOT_OBJECT });
        return [];
      }
      const before = faults.length;
      const cells = own.map((column) => {
        const found: Fault[] = [];
        const cell = column.write(item, found);
        const property = joinPath(path, column.property);
        for (const fault of found)
          faults.push({ ...fault, site: { ...fault.site, column: column.name, owner, property } });
        return cell;
      });
      if (faults.length === before && !isNew(identify(cells))) {
        const column = own[keyColumn]?.name ?? "";
        faults.push({ site: { ...site, column, hidden: false }, cell: cells[keyColumn], refusal: REPEATED });
      }
      // Sibling lists stand side by side, so the rows are as many as the longest has and not their product.
      const blocks = children.map(({ child, write, blank }) => {
        const rows = childRows(child, write, item as object, faults);
        return { rows, filler: child.isList ? blank : (rows[0] ?? blank) };
      });
      const length = Math.max(1, ...blocks.map(({ rows }) => rows.length));
      const rows = Array.from({ length }, (_, at) =>
        cells.concat(...blocks.map((each) => each.rows[at] ?? each.filler)),
      );
      if (faults.length === before && path !== "" && rows[0]!.every((cell) => cell === null))
        faults.push({ site: { ...site, hidden: false }, cell: null, refusal: ALL_NULL });
      return rows;
    };
  }

  function childRows(
    { path, isList }: NestPart,
    write: PartWriter,
    holder: object,
    faults: Fault[],
  ): Cell[][] {
    const value = path.at(-1)!.get(holder);
    if (isList ? !Array.isArray(value) : value === undefined) {
      const site = { column: "", owner, property: path.map(({ name }) => name).join("."), hidden: true };
      faults.push({ site, cell: value, refusal: isList ? NOT_LIST : NOT_LOADED });
      return [];
    }
    if (!isList) return value === null ? [] : write(value, () => true, faults);
    const seen = new Set<Identity>();
    const isNew = (identity: Identity): boolean => seen.size < seen.add(identity).size;
    return (value as unknown[]).flatMap((item) => write(item, isNew, faults));
  }

  const write = writerOf(nest.root);
  const written = new IdentitySet();
  let index = 0;
  return {
    columns,
    rowsOf(item) {
      const faults: Fault[] = [];
      const rows = write(item, (identity) => written.add(identity), faults);
      if (faults.length > 0) throw rowError(faults, index);
      index++;
      return rows;
    },
  };
}
