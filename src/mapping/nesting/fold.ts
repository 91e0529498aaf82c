import { keepHiddenClass } from "../../base/hidden-classes.ts";
import { show } from "../../base/show.ts";
import { Refusal, refuse } from "../../columns/codec.ts";
import { spellsNull } from "../../columns/converter.ts";
import { equalData } from "../../columns/equality.ts";
import { messageOf } from "../../errors.ts";
import type { Fault } from "../../table/issues.ts";
import type { RowReader } from "../steps.ts";
import type { Target } from "../target.ts";
import type { Identity } from "./identity.ts";
import { IdentitySet } from "./identity-set.ts";
import { NestTarget } from "./nest.ts";
import type { OwnColumn, PartStep } from "./planner.ts";

/** An object that has been built. */
interface Entry {
  readonly object: unknown;
  readonly identity: Identity;
  /** Its part of the row that it was built from, for later rows to be compared with. */
  readonly cells: readonly unknown[];
  /** The position of the first of those cells. */
  readonly start: number;
  /** One for each of its part's children. */
  readonly groups: readonly Group[];
  readonly group: Group;
  /** The entry that its group had gained before it. */
  previous: Entry | undefined;
}

/** The objects that one holder has under one property. */
class Group {
  readonly items: unknown[] = [];
  /** The entry that the latest row had, which the next row most often has too. */
  last: Entry | undefined = undefined;
  /** The latest entry to be added. */
  #newest: Entry | undefined = undefined;
  /** Not made while identities are rising numbers, as most joins give them: a greater one must be new. */
  #byIdentity: Map<Identity, Entry> | undefined = undefined;

  find(identity: Identity): Entry | undefined {
    if (this.#byIdentity === undefined) {
      const newest = this.#newest;
      if (newest === undefined || newest.identity === identity) return newest;
      if (typeof identity === "number" && typeof newest.identity === "number" && identity > newest.identity)
        return undefined;
      this.#byIdentity = new Map();
      for (let entry: Entry | undefined = newest; entry !== undefined; entry = entry.previous)
        this.#byIdentity.set(entry.identity, entry);
    }
    return this.#byIdentity.get(identity);
  }

  /** Takes an entry that `find` did not find. */
  add(entry: Entry): void {
    this.#byIdentity?.set(entry.identity, entry);
    entry.previous = this.#newest;
    this.last = this.#newest = entry;
    this.items.push(entry.object);
  }
}

const NO_GROUPS: readonly Group[] = [];
const NO_ITEMS: readonly unknown[] = [];
const SECOND_CHILD = refuse(
  "the one object that an earlier row gave its holder",
  "for several, make the child a list: [target]",
);
const RETURNED = refuse(
  "the rows of one object to be adjacent in a stream",
  "this key came before: order the rows by it, or read them all at once",
);

/**
 * Folds rows into the objects of a `nest`. A row with a fault adds nothing. Each row comes with its plan,
 * since a source of records may show more columns as it goes.
 */
export class Fold {
  #outermost = new Group();
  /** Only in a stream. */
  readonly #passed: IdentitySet | undefined;
  #finished = NO_ITEMS;
  /** The current row's new objects, which join their groups once all of it has been read. */
  readonly #newEntries: Entry[] = [];
  #newCount = 0;
  /** Sets the properties that could not be set for good when their holder was built. */
  #assignments: (() => void)[] = [];

  /** A stream finishes an object when the outermost key changes, and then forgets all but that key. */
  constructor(isStream: boolean) {
    this.#passed = isStream ? new IdentitySet() : undefined;
  }

  /** How many outermost objects are not yet finished. */
  get size(): number {
    return this.#outermost.items.length;
  }

  add(root: PartStep, cells: readonly unknown[], faults: Fault[], row: number): void {
    if (this.#passed !== undefined) this.#finishIfChanged(root, cells, faults);
    this.#newCount = 0;
    const assignments = this.#assignments.length;
    this.#visit(root, this.#outermost, cells, faults, row);
    if (faults.length > 0) this.#assignments.length = assignments;
    else for (let at = 0; at < this.#newCount; at++) this.#newEntries[at]!.group.add(this.#newEntries[at]!);
  }

  /** `add` for one plan. What it returns means nothing. */
  reader(root: PartStep): RowReader {
    return (cells, faults, row) => this.add(root, cells, faults, row);
  }

  /** In a stream, the object that the latest row has finished, if any. That row's faults are not its. */
  takeFinished(): readonly unknown[] {
    const finished = this.#finished;
    this.#finished = NO_ITEMS;
    return finished;
  }

  /** Finishes the remaining objects, and gives them. */
  finish(): unknown[] {
    const { items } = this.#outermost;
    this.#outermost = new Group();
    if (this.#assignments.length > 0) {
      for (const assign of this.#assignments) assign();
      this.#assignments = [];
    }
    return items;
  }

  #finishIfChanged(root: PartStep, cells: readonly unknown[], faults: Fault[]): void {
    const { last } = this.#outermost;
    if (last !== undefined && hasSameCells(root.positions, last, cells)) return;
    const identity = root.identify(cells);
    if (last?.identity === identity) return;
    this.#finished = this.finish();
    if (!this.#passed!.add(identity)) faults.push(partFault(root, cells, RETURNED));
  }

  /** Finds or builds a part's object in this row, and those below it. Gives the entry if it is new. */
  #visit(
    step: PartStep,
    group: Group,
    cells: readonly unknown[],
    faults: Fault[],
    row: number,
  ): Entry | undefined {
    if (step.property !== undefined && isAllNull(step.allColumns, cells)) return undefined;
    let entry = group.last;
    if (entry === undefined || !hasSameCells(step.positions, entry, cells)) {
      const identity = step.identify(cells);
      entry = group.find(identity);
      if (entry === undefined) return this.#build(step, group, identity, cells, faults, row);
      checkAgreement(step.columns, entry, cells, faults);
      group.last = entry;
    }
    const { children } = step;
    for (let at = 0; at < children.length; at++) {
      const child = children[at]!;
      const added = this.#visit(child, entry.groups[at]!, cells, faults, row);
      if (added !== undefined && !child.isList) this.#assignLater(child, entry.object, added.object);
    }
    return undefined;
  }

  #build(
    step: PartStep,
    group: Group,
    identity: Identity,
    cells: readonly unknown[],
    faults: Fault[],
    row: number,
  ): Entry | undefined {
    const before = faults.length;
    const object = step.read(cells, faults, row);
    const isBuilt = faults.length === before;
    // `t.embedded(X).nullable()` is null when its key is.
    if (isBuilt && (object === null || object === undefined)) return undefined;
    if (isBuilt && !step.isList && group.last !== undefined)
      faults.push(partFault(step, cells, SECOND_CHILD));
    const groups = step.children.length === 0 ? NO_GROUPS : step.children.map(() => new Group());
    for (let at = 0; at < groups.length; at++) {
      const child = step.children[at]!;
      const added = this.#visit(child, groups[at]!, cells, faults, row);
      if (faults.length > before) continue;
      this.#assign(
        child,
        object as object,
        child.isList ? groups[at]!.items : (added?.object ?? null),
        faults,
      );
    }
    const { start, end } = step;
    const entry = {
      object,
      identity,
      cells: cells.slice(start, end),
      start,
      groups,
      group,
      previous: undefined,
    };
    this.#newEntries[this.#newCount++] = entry;
    return entry;
  }

  #assign(child: PartStep, holder: object, value: unknown, faults: Fault[]): void {
    try {
      child.property!.set(holder, value);
      // A setter that copies the list has seen none of its items yet.
      if (child.isList && child.property!.get(holder) !== value) this.#assignLater(child, holder, value);
    } catch (thrown) {
      const refusal = refuse("a property that nest() can set once its object is built", messageOf(thrown));
      faults.push({ site: { ...child.site, column: "" }, cell: undefined, refusal });
    }
  }

  #assignLater({ property }: PartStep, holder: unknown, value: unknown): void {
    this.#assignments.push(() => property!.set(holder as object, value));
  }
}

keepHiddenClass(Fold, false);

/** Undefined for a target that makes one object of each row. */
export function foldFor(target: Target, { isStream }: { isStream: boolean }): Fold | undefined {
  return target instanceof NestTarget ? new Fold(isStream) : undefined;
}

function partFault({ site, identifying }: PartStep, cells: readonly unknown[], refusal: Refusal): Fault {
  return { site, cell: cells[identifying[0]!.position], refusal };
}

function hasSameCells(positions: readonly number[], entry: Entry, cells: readonly unknown[]): boolean {
  const { cells: earlier, start } = entry;
  for (let at = 0; at < positions.length; at++) {
    const position = positions[at]!;
    if (earlier[position - start] !== cells[position]) return false;
  }
  return true;
}

function isAllNull(columns: readonly OwnColumn[], cells: readonly unknown[]): boolean {
  for (let at = 0; at < columns.length; at++) {
    const { position, type } = columns[at]!;
    const cell = cells[position];
    if (cell === null || cell === undefined) continue;
    if (typeof cell !== "string" || type === undefined || !spellsNull(type.spec, cell)) return false;
  }
  return true;
}

/** Two spellings of one value, such as 1.5 and "1.50", agree. */
function checkAgreement(
  columns: readonly OwnColumn[],
  { cells: earlier, start }: Entry,
  cells: readonly unknown[],
  faults: Fault[],
): void {
  for (const { position, type, site } of columns) {
    const [first, cell] = [earlier[position - start] ?? null, cells[position] ?? null];
    if (first === cell || equalData(first, cell)) continue;
    const value = type?.converter.read(cell);
    if (value instanceof Refusal && cell !== null) faults.push({ site, cell, refusal: value });
    else if (type === undefined || !isSameValue(type.converter, type.converter.read(first), value)) {
      const isSecret = site.hidden || type?.converter.holdsSecret?.() === true;
      const expected = `${isSecret ? "the same value" : `${show(first)},`} as in an earlier row with this key`;
      faults.push({ site: isSecret ? { ...site, hidden: true } : site, cell, refusal: refuse(expected) });
    }
  }
}

function isSameValue(
  { equals }: { equals(a: unknown, b: unknown): boolean },
  a: unknown,
  b: unknown,
): boolean {
  return !(a instanceof Refusal) && !(b instanceof Refusal) && equals(a, b);
}
