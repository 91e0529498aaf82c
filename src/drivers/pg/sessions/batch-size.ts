import type { Cell } from "../../../columns/codec.ts";

/** Few, since nothing is known yet of their size or of how slowly they come. */
export const FIRST_ROWS = 16;
export const BYTES_PER_BATCH = 1_000_000;
const GROWTH = 8;

export function sizeOf(row: readonly Cell[]): number {
  let size = 0;
  for (const cell of row) size += typeof cell === "string" || cell instanceof Uint8Array ? cell.length : 8;
  return size;
}

/** How many rows a cursor should ask for next, given how many it asked for and the size of those that came. */
export function nextBatchRows(asked: number, bytesPerRow: number, most: number): number {
  return Math.min(most, asked * GROWTH, Math.ceil(BYTES_PER_BATCH / (bytesPerRow || 1)));
}
