/** The method behind `toString`, without its lookup of the encoding. */
export interface Sliceable extends Buffer {
  utf8Slice(start: number, end: number): string;
}
