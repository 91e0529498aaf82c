import { keepHiddenClass } from "../../base/hidden-classes.ts";
import { asBuffer } from "../../columns/binary.ts";
import type { Cell, Present } from "../../columns/codec.ts";

/** The cells that some parents share, and the rows that belong to those parents. */
export interface Link {
  readonly cells: readonly Present[];
  /** The positions of those rows among all that were read. */
  readonly rows: number[];
  related: object[];
}

/** For each column of a link, its cell in every row. */
type LinkCells = readonly (readonly Cell[])[];
export type Ranks = readonly (number | bigint)[];

/** The rows of a relation, for all its parents. */
export interface RelatedRows {
  readonly items: readonly object[];
  /** Each row's link, in the very cells that its parents have. */
  readonly cells: LinkCells;
  /** Where the database tells it instead: each row's link by its position in `all`, from 1. */
  readonly positions: readonly Cell[] | undefined;
  /** What each parent's rows are to be sorted by, unless they came in order. */
  readonly ranks: Ranks | undefined;
}

/** A value that is the same for two cells just if they are identical. */
function identityOf(cell: Cell): Cell {
  if (typeof cell === "string") return `'${cell}`;
  if (cell instanceof Uint8Array) return `x${asBuffer(cell).toString("hex")}`;
  // SQLite may hold one large number as an integer in one row, and as a float in another.
  return typeof cell === "number" && Math.abs(cell) > Number.MAX_SAFE_INTEGER && Number.isFinite(cell)
    ? BigInt(cell)
    : cell;
}

function identityAt(columns: LinkCells, row: number): Cell {
  if (columns.length === 1) return identityOf(columns[0]![row]!);
  return JSON.stringify(columns.map((cells) => String(identityOf(cells[row]!))));
}

/** The items, with the first object for each row in the place of later ones. `columns` tell the rows apart. */
export function onePerRow(items: readonly object[], columns: LinkCells): object[] {
  const firsts = new Map<Cell, object>();
  return items.map((item, row) => {
    const identity = identityAt(columns, row);
    if (!firsts.has(identity)) firsts.set(identity, item);
    return firsts.get(identity)!;
  });
}

/** Rows read through an index are mostly in order already. */
function sortByRank(rows: number[], ranks: Ranks): void {
  for (let at = 1; at < rows.length; at++) {
    if (ranks[rows[at - 1]!]! <= ranks[rows[at]!]!) continue;
    rows.sort((a, b) => (ranks[a]! < ranks[b]! ? -1 : Number(ranks[a]! > ranks[b]!)));
    return;
  }
}

/** The distinct links of a relation's parents. */
export class Links {
  readonly all: Link[] = [];
  readonly #byIdentity = new Map<Cell, Link>();

  /** Notes a parent's link and gives it; undefined if a part is NULL. */
  addParent(columns: LinkCells, row: number): Link | undefined {
    const identity = identityAt(columns, row);
    const known = this.#byIdentity.get(identity);
    if (known !== undefined) return known;
    const cells = columns.map((column) => column[row]!);
    if (cells.includes(null as never)) return undefined;
    const link: Link = { cells, rows: [], related: [] };
    this.#byIdentity.set(identity, link);
    this.all.push(link);
    return link;
  }

  /** Gives each link its rows. */
  distribute({ items, cells, positions, ranks }: RelatedRows): void {
    for (let row = 0; row < items.length; row++) {
      const position = positions?.[row];
      const link = position
        ? this.all[(position as number) - 1]
        : this.#byIdentity.get(identityAt(cells, row));
      link?.rows.push(row);
    }
    for (const link of this.all) {
      if (ranks !== undefined) sortByRank(link.rows, ranks);
      link.related = link.rows.map((row) => items[row]!);
    }
  }
}

keepHiddenClass(Links);
