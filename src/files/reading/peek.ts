/** The start of a sequence, and the sequence still whole. */
export interface Peeked<T> {
  readonly head: T[];
  readonly all: AsyncGenerator<T, void>;
}

/** Reads until the items' sizes add up to `enough`. Until `all` is started, closing `items` is the caller's task. */
export async function peek<T>(
  items: AsyncGenerator<T, void>,
  enough: number,
  sizeOf: (item: T) => number,
): Promise<Peeked<T>> {
  const head: T[] = [];
  for (let size = 0; size < enough; ) {
    const next = await items.next();
    if (next.done) break;
    head.push(next.value);
    size += sizeOf(next.value);
  }
  async function* replay(): AsyncGenerator<T, void> {
    try {
      yield* head;
      yield* items;
    } finally {
      await items.return();
    }
  }
  return { head, all: replay() };
}
