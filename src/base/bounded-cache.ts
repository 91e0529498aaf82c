/**
 * A cache that holds at most `capacity` entries. When full, it drops the oldest entry that has not
 * been read since it was last passed over, so a hit costs one flag and no reordering.
 */
export class BoundedCache<K, V> {
  readonly #entries = new Map<K, { value: V; read: boolean }>();
  readonly #capacity: number;
  readonly #onDrop: ((value: V) => void) | undefined;

  constructor(capacity: number, onDrop?: (value: V) => void) {
    this.#capacity = capacity;
    this.#onDrop = onDrop;
  }

  get(key: K): V | undefined {
    const entry = this.#entries.get(key);
    if (entry === undefined) return undefined;
    entry.read = true;
    return entry.value;
  }

  set(key: K, value: V): V {
    this.delete(key);
    if (this.#entries.size >= this.#capacity) this.#dropOne();
    this.#entries.set(key, { value, read: false });
    return value;
  }

  delete(key: K): void {
    const entry = this.#entries.get(key);
    if (entry === undefined) return;
    this.#entries.delete(key);
    this.#onDrop?.(entry.value);
  }

  clear(): void {
    for (const key of this.#entries.keys()) this.delete(key);
  }

  #dropOne(): void {
    for (const [key, entry] of this.#entries) {
      if (!entry.read) {
        this.delete(key);
        return;
      }
      entry.read = false;
      this.#entries.delete(key);
      this.#entries.set(key, entry);
    }
  }
}
