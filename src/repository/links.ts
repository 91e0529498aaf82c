import { keepHiddenClass } from "../base/hidden-classes.ts";
import { type Cell, Refusal } from "../columns/codec.ts";
import { rowError } from "../table/issues.ts";
import { cellToText } from "../table/render.ts";
import type { BoundColumn } from "./binding.ts";

/** The cells that some parents share, and the rows that belong to those parents. */
export interface Link {
  readonly cells: readonly NonNullable<Cell>[];
  /** The positions of those rows among all that were read. */
  readonly rows: number[];
  related: object[];
}

/** For each column of a link, its cell in every row. */
type LinkColumns = readonly (readonly Cell[])[];
export type Ranks = readonly (number | bigint)[];

/** The rows of a relation, for all its parents. */
export interface RelatedRows {
  readonly items: readonly object[];
  readonly columns: LinkColumns;
  /** What each parent's rows are to be sorted by, unless they came in order. */
  readonly ranks: Ranks | undefined;
}

const NO_LINKS: readonly Link[] = [];

/** A link's cell as its column's type stores it, so that both sides of a relation spell it alike. */
function normalised({ type, catalog, property, hidden }: BoundColumn, cell: Cell, row: number): Cell {
  const value = type.converter.readPresent(cell);
  const stored = value instanceof Refusal ? value : type.converter.write(value);
  if (!(stored instanceof Refusal)) return stored;
  throw rowError(
    [{ site: { column: catalog.name, owner: "", property, hidden }, cell, refusal: stored }],
    row,
  );
}

function idOf(cells: readonly Cell[]): string {
  return cells.length === 1 ? cellToText(cells[0]) : JSON.stringify(cells.map(cellToText));
}

/** Text as the loosest collation sees it: without case, accents or trailing spaces. */
function folded(id: string): string {
  return id.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase().trimEnd();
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
  readonly #own: readonly BoundColumn[];
  readonly #byId = new Map<string, Link>();
  /** For a link of one column: by the cell as it came, which spares most rows their conversion. */
  readonly #byCell = new Map<Cell, Link>();
  #byFolded: Map<string, Link[]> | undefined;

  constructor(own: readonly BoundColumn[]) {
    this.#own = own;
  }

  get all(): Link[] {
    return [...this.#byId.values()];
  }

  /** Notes a parent's link and gives it; undefined if a part is NULL. */
  addParent(columns: LinkColumns, row: number): Link | undefined {
    const known = this.#byCell.get(columns[0]![row]!);
    if (known !== undefined) return known;
    const cells = this.#cellsAt(columns, row);
    if (cells.includes(null)) return undefined;
    const id = idOf(cells);
    const link = this.#byId.get(id) ?? { cells: cells as NonNullable<Cell>[], rows: [], related: [] };
    this.#byId.set(id, link);
    if (cells.length === 1) this.#byCell.set(columns[0]![row]!, link);
    return link;
  }

  /** Gives each link its rows. */
  distribute({ items, columns, ranks }: RelatedRows): void {
    const firstCells = columns[0]!;
    for (let row = 0; row < items.length; row++) {
      const link = this.#byCell.get(firstCells[row]!);
      if (link !== undefined) link.rows.push(row);
      else for (const { rows } of this.#matching(columns, row)) rows.push(row);
    }
    for (const link of this.#byId.values()) {
      if (ranks !== undefined) sortByRank(link.rows, ranks);
      link.related = link.rows.map((row) => items[row]!);
    }
  }

  #cellsAt(columns: LinkColumns, row: number): Cell[] {
    return this.#own.map((column, at) => {
      const cell = columns[at]![row]!;
      return cell === null ? null : normalised(column, cell, row);
    });
  }

  /** Under a collation that ignores case, a row may spell its link differently from its parents. */
  #matching(columns: LinkColumns, row: number): readonly Link[] {
    const id = idOf(this.#cellsAt(columns, row));
    const exact = this.#byId.get(id);
    if (exact !== undefined) return [exact];
    if (this.#own.length > 1) return NO_LINKS;
    if (this.#byFolded === undefined) {
      this.#byFolded = new Map();
      for (const [each, link] of this.#byId)
        this.#byFolded.set(folded(each), [...(this.#byFolded.get(folded(each)) ?? []), link]);
    }
    return this.#byFolded.get(folded(id)) ?? NO_LINKS;
  }
}

keepHiddenClass(Links, []);
