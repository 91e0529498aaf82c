/** The number that starts at `at`, in the protocol's encoding of one, three, four or nine bytes. */
export function lengthAt(buffer: Buffer, at: number): number {
  const first = buffer[at]!;
  return first < 0xfb ? first : buffer.readUIntLE(at + 1, first === 0xfc ? 2 : first === 0xfd ? 3 : 6);
}

/** Where that number ends. */
export function afterLength(buffer: Buffer, at: number): number {
  const first = buffer[at]!;
  return at + (first < 0xfb ? 1 : first === 0xfc ? 3 : first === 0xfd ? 4 : 9);
}

/** A number where that is safe. */
export function narrow(value: bigint): number | bigint {
  const number = Number(value);
  return Number.isSafeInteger(number) ? number : value;
}
