/** Awaits `read` for scattered keys from 1 to `highestKey`. Gives a sample of the results, for the check. */
export async function repeat<T>(
  times: number,
  highestKey: number,
  read: (key: number) => Promise<T>,
): Promise<T[]> {
  const sample = [];
  for (let turn = 0; turn < times; turn++) {
    const result = await read(1 + ((turn * 7919) % highestKey));
    if (turn % 50 === 0) sample.push(result);
  }
  return sample;
}
