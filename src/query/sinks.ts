import { keepHiddenClass } from "../base/hidden-classes.ts";
import type { Cell } from "../columns/codec.ts";
import { Fold } from "../mapping/nesting/fold.ts";
import { NestTarget } from "../mapping/nesting/nest.ts";
import type { PartStep } from "../mapping/nesting/planner.ts";
import { type PlanOptions, planFor } from "../mapping/plan.ts";
import type { RowReader } from "../mapping/steps.ts";
import type { Target } from "../mapping/target.ts";
import { type Fault, rowError } from "../table/issues.ts";
import type { RowSink } from "./driver.ts";

/** A sink that tells how many rows it was given, for `onQuery`. */
export interface CountingSink extends RowSink {
  readonly count: number;
}

/** A sink that makes a target's objects. */
export interface ObjectSink<T> extends CountingSink {
  /** How many objects the rows hold: for a `nest`, the outermost ones. */
  readonly objectCount: number;
  /** The objects, or the first failure. */
  items(): T[];
}

/** Keeps the cells as they are. */
export class CellSink implements CountingSink {
  readonly wants = "all";
  readonly runsUserCode = false;
  columns: readonly string[] = [];
  rows: Cell[][] = [];

  get count(): number {
    return this.rows.length;
  }

  open(columns: readonly string[]): void {
    this.columns = columns;
    this.rows = [];
  }

  accept(cells: readonly Cell[]): void {
    this.rows.push(cells.slice());
  }
}

/**
 * Maps rows as they arrive. After a bad row it only counts, so that a failure of the statement
 * itself is the one reported, however the driver delivers its rows.
 */
export class MappingSink<T> implements ObjectSink<T> {
  readonly wants: RowSink["wants"];
  runsUserCode = false;
  dateColumns: readonly number[] | undefined;
  count = 0;
  readonly #target: Target;
  readonly #options: PlanOptions | undefined;
  readonly #faults: Fault[] = [];
  #items: T[] = [];
  /** Undefined once no more rows are wanted. */
  #read: RowReader | undefined;
  #failure: { readonly error: unknown } | undefined;

  constructor(target: Target, options: PlanOptions | undefined, wants: RowSink["wants"]) {
    this.#target = target;
    this.#options = options;
    this.wants = wants;
  }

  get objectCount(): number {
    return this.count;
  }

  open(columns: readonly string[]): void {
    if (this.count > 0) {
      this.count = 0;
      this.#items = [];
      this.#faults.length = 0;
    }
    this.#failure = undefined;
    try {
      const plan = planFor(this.#target, columns, this.#options);
      this.#read = plan.read;
      this.runsUserCode = plan.runsUserCode;
      this.dateColumns = plan.dateColumns;
    } catch (error) {
      this.#fail(error);
    }
  }

  accept(cells: readonly Cell[]): void {
    const row = this.count++;
    const read = this.#read;
    if (read === undefined) return;
    try {
      const item = read(cells, this.#faults, row);
      if (this.#faults.length > 0) throw rowError(this.#faults, row);
      this.#items.push(item as T);
      if (this.wants !== "all") this.#read = undefined;
    } catch (error) {
      this.#fail(error);
    }
  }

  /** The objects, or the first failure. */
  items(): T[] {
    if (this.#failure !== undefined) throw this.#failure.error;
    return this.#items;
  }

  #fail(error: unknown): void {
    this.#failure = { error };
    this.#read = undefined;
  }
}

keepHiddenClass(MappingSink, {}, undefined, "all");

/** Folds rows into the objects of a `nest` as they arrive. After a bad row it only counts, as `MappingSink` does. */
class FoldingSink<T> implements ObjectSink<T> {
  /** Even one object may take any number of rows. */
  readonly wants = "all";
  runsUserCode = false;
  dateColumns: readonly number[] | undefined;
  count = 0;
  readonly #target: Target;
  readonly #options: PlanOptions | undefined;
  readonly #faults: Fault[] = [];
  #fold = new Fold(false);
  #nesting: PartStep | undefined;
  #failure: { readonly error: unknown } | undefined;

  constructor(target: Target, options: PlanOptions | undefined) {
    this.#target = target;
    this.#options = options;
  }

  get objectCount(): number {
    return this.#fold.size;
  }

  open(columns: readonly string[]): void {
    if (this.count > 0) this.#fold = new Fold(false);
    this.count = this.#faults.length = 0;
    this.#failure = undefined;
    try {
      const plan = planFor(this.#target, columns, this.#options);
      this.#nesting = plan.nesting;
      this.runsUserCode = plan.runsUserCode;
      this.dateColumns = plan.dateColumns;
    } catch (error) {
      this.#failure = { error };
    }
  }

  accept(cells: readonly Cell[]): void {
    const row = this.count++;
    if (this.#failure !== undefined) return;
    try {
      this.#fold.add(this.#nesting!, cells, this.#faults, row);
      if (this.#faults.length > 0) throw rowError(this.#faults, row);
    } catch (error) {
      this.#failure = { error };
    }
  }

  items(): T[] {
    if (this.#failure !== undefined) throw this.#failure.error;
    return this.#fold.finish() as T[];
  }
}

keepHiddenClass(FoldingSink, {}, undefined);

/** The sink for any target. */
export function objectSink<T>(
  target: Target,
  options: PlanOptions | undefined,
  wants: RowSink["wants"],
): ObjectSink<T> {
  return target instanceof NestTarget
    ? new FoldingSink(target, options)
    : new MappingSink(target, options, wants);
}
