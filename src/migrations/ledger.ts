import { listNames, suggestion } from "../base/names.ts";
import { show } from "../base/show.ts";
import { RowcastError } from "../errors.ts";
import { byVersion, type MigrationFile, versionOf } from "./folder.ts";
import type { HistoryRow } from "./history.ts";

/** One migration, as `status` lists it. */
export interface MigrationStatus {
  /** The file's name without its extension. */
  readonly name: string;
  /** "changed": edited since it was applied. "missing": applied, but its file is gone. "failed": partly run. */
  readonly state: "applied" | "pending" | "changed" | "missing" | "failed";
}

/** A migration's file beside its row in the history. It has at least one of them. */
export interface Entry extends MigrationStatus {
  readonly version: string;
  readonly file: MigrationFile | undefined;
  readonly row: HistoryRow | undefined;
}

export const REPAIR = '"rowcast migrate repair"';

function entryOf(file: MigrationFile | undefined, row: HistoryRow | undefined): Entry {
  const { name, version } = (file ?? row)!;
  const entry = { name, version, file, row };
  if (row === undefined) return { ...entry, state: "pending" };
  if (row.state !== "applied") return { ...entry, state: "failed" };
  if (file === undefined) return { ...entry, state: "missing" };
  const isSame = file.checksum === row.checksum && file.version === row.version;
  return { ...entry, state: isSame ? "applied" : "changed" };
}

/** Why a run cannot pass a failed or a changed migration. */
function obstacle({ name, state, file, row }: Entry): RowcastError {
  if (state === "failed") {
    return new RowcastError(
      "MIGRATION_BLOCKED",
      `${file?.fileName ?? name} failed or was stopped partway through its ${row!.state === "applying" ? "up" : "down"}, and could not be rolled back. ` +
        `Undo what it did and run ${REPAIR}, or finish it by hand and add --finished.`,
    );
  }
  if (row!.name === name || row!.checksum === file!.checksum) {
    const change = row!.name === name ? "has changed since it was applied" : `was applied as ${row!.name}`;
    return new RowcastError(
      "MIGRATION_CHANGED",
      `${file!.fileName} ${change}. Restore it, and put any change in a new migration. If the database is as the file now says, accept it with ${REPAIR}.`,
    );
  }
  return new RowcastError(
    "MIGRATION_CHANGED",
    `${file!.fileName} has the number of ${row!.name}, which was applied with other contents. If it is a new migration, give it a new number. If it is that one, changed, restore it or accept it with ${REPAIR}.`,
  );
}

/** The folder and the history side by side, and what follows from them. */
export class Ledger {
  /** By number. */
  readonly entries: readonly Entry[];
  readonly #rows: readonly HistoryRow[];

  constructor(files: readonly MigrationFile[], rows: readonly HistoryRow[]) {
    const identity = ({ name, checksum }: MigrationFile | HistoryRow): string =>
      checksum + name.replace(/^\d+/, "");
    const versions = new Set(files.map(({ version }) => version));
    const unclaimed = new Map(rows.map((row) => [row.version, row]));
    // A file that was only renumbered must not run a second time.
    const fileless = new Map(
      rows.filter((row) => !versions.has(row.version)).map((row) => [identity(row), row.version]),
    );
    const entries = files.map((file) => {
      const version = unclaimed.has(file.version) ? file.version : (fileless.get(identity(file)) ?? "");
      const row = unclaimed.get(version);
      unclaimed.delete(version);
      return entryOf(file, row);
    });
    this.entries = [...entries, ...Array.from(unclaimed.values(), (row) => entryOf(undefined, row))].sort(
      byVersion,
    );
    this.#rows = rows;
  }

  get hasFailure(): boolean {
    return this.entries.some(({ state }) => state === "failed");
  }

  /** Every pending migration up to `to`, also one whose number is below an applied one's. */
  toApply(to: string | number | undefined): MigrationFile[] {
    const last = to === undefined ? undefined : this.#named(String(to));
    this.#refuse(this.entries, "failed");
    this.#refuse(this.entries, "changed");
    return this.entries
      .filter((entry) => entry.state === "pending" && (last === undefined || byVersion(entry, last) <= 0))
      .map(({ file }) => file!);
  }

  /** The pending migrations that the database has already: those up to `to`, and those that dbmate applied. With neither, all. */
  toRecord(to: string | undefined, dbmateVersions: ReadonlySet<string> | undefined): MigrationFile[] {
    const chosen = new Set(to === undefined && dbmateVersions !== undefined ? [] : this.toApply(to));
    return this.toApply(undefined).filter((file) => chosen.has(file) || dbmateVersions?.has(file.version));
  }

  /** The migrations that were applied last, the latest first. */
  toRevert(steps: number): MigrationFile[] {
    this.#refuse(this.entries, "failed");
    const byRow = new Map(this.entries.map((entry) => [entry.row, entry]));
    const chosen = this.#rows
      .toReversed()
      .slice(0, steps)
      .map((row) => byRow.get(row)!);
    this.#refuse(chosen, "changed");
    return chosen.map(({ file, name }) => {
      if (file !== undefined) return file;
      throw new RowcastError(
        "MIGRATION_BLOCKED",
        `${name} cannot be reverted, because its file is missing. Restore the file, or drop it from the history with "rowcast migrate repair --forget-missing".`,
      );
    });
  }

  #refuse(entries: readonly Entry[], state: "failed" | "changed"): void {
    const found = entries.find((entry) => entry.state === state);
    if (found !== undefined) throw obstacle(found);
  }

  #named(wanted: string): Entry {
    const version = /^\d+$/.test(wanted) ? versionOf(wanted) : undefined;
    const found = this.entries.find(
      (entry) => entry.version === version || entry.name === wanted || entry.file?.fileName === wanted,
    );
    if (found !== undefined) return found;
    const names = this.entries.map(({ name }) => name);
    throw new RowcastError(
      "INVALID_OPTION",
      `There is no migration ${show(wanted)} to stop at.${suggestion(wanted, names)} Give the name or number of one of: ${listNames(names)}.`,
    );
  }
}
