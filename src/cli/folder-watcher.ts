import { type FSWatcher, statSync, watch } from "node:fs";
import { setTimeout } from "node:timers/promises";

/** An editor saves in several steps, and a checkout changes many files. */
const SETTLING_MS = 80;
/** Source, SQL, settings, and names without an extension, which may be folders. */
const WATCHED_NAME = /\.(?:[cm]?[jt]sx?|sql)$|^tsconfig.*\.json$|^[^.]+$/;

/** Tells when a file changes in any of some folders. Each is watched by itself, so that node_modules is not. */
export class FolderWatcher {
  readonly #watchers = new Map<string, FSWatcher>();
  #hasChanged = false;
  #wake: (() => void) | undefined;

  /** A folder that does not exist is passed over. */
  add(folders: readonly string[]): void {
    for (const folder of new Set(folders)) {
      if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) continue;
      // Watched afresh, since it may have been removed and made again.
      const earlier = this.#watchers.get(folder);
      const watcher = watch(
        folder,
        (_, name) => (name === null || WATCHED_NAME.test(name)) && this.#changed(),
      );
      this.#watchers.set(
        folder,
        watcher.on("error", () => this.#changed()),
      );
      earlier?.close();
    }
  }

  /** Resolves once something has changed since it last resolved. */
  async nextChange(): Promise<void> {
    if (!this.#hasChanged) await new Promise<void>((resolve) => (this.#wake = resolve));
    await setTimeout(SETTLING_MS);
    this.#hasChanged = false;
  }

  #changed(): void {
    this.#hasChanged = true;
    this.#wake?.();
  }
}
