import type { History } from "./history.ts";
import type { Entry } from "./ledger.ts";

export interface RepairOptions {
  /** The failed migration was finished by hand. By default it is taken to have been undone. */
  readonly finished?: boolean;
  /** Drops migrations whose files are gone from the history. */
  readonly forgetMissing?: boolean;
  /** Only gives the names. */
  readonly dryRun?: boolean;
}

/** What becomes of a row in the history. */
export interface Repair {
  readonly entry: Entry;
  readonly keepsRow: boolean;
}

export function repairsFor(entries: readonly Entry[], options: RepairOptions): Repair[] {
  return entries.flatMap((entry): Repair | [] => {
    if (entry.state === "changed") return { entry, keepsRow: true };
    if (entry.state === "missing" && options.forgetMissing) return { entry, keepsRow: false };
    if (entry.state !== "failed") return [];
    // A finished up and an undone down both leave the migration applied.
    return { entry, keepsRow: (entry.row!.state === "applying") === (options.finished ?? false) };
  });
}

export async function applyRepair(
  history: History,
  { entry: { file, row }, keepsRow }: Repair,
): Promise<void> {
  if (!keepsRow) return history.remove(row!.version);
  await history.setState(row!.version, "applied");
  if (file !== undefined) await history.adopt(row!.version, file);
}
