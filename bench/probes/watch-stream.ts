const ITEMS_PER_SAMPLE = 4096;

/** Reads a stream to its end, and tells what it saw, how long it took and the most megabytes that it used. */
export async function watchStream<T>(stream: AsyncIterable<T>, sumOfIdsIn: (item: T) => number) {
  const seen = { count: 0, sumOfIds: 0, heap: 0, resident: 0 };
  const start = performance.now();
  for await (const item of stream) {
    seen.sumOfIds += sumOfIdsIn(item);
    if (seen.count++ % ITEMS_PER_SAMPLE !== 0) continue;
    // Buffers lie outside the heap, so its limit alone would not show rows that pile up as bytes.
    const { heapUsed, rss } = process.memoryUsage();
    seen.heap = Math.max(seen.heap, heapUsed / 2 ** 20);
    seen.resident = Math.max(seen.resident, rss / 2 ** 20);
  }
  return { ...seen, seconds: (performance.now() - start) / 1000 };
}
