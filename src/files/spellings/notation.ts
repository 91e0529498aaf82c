/** A kind of value that files write under one of several conventions, which a single cell may not show. */
export interface Notation {
  /** The option that names a convention. */
  readonly option: "decimal" | "dateOrder";
  /** The option's values. */
  readonly conventions: readonly string[];
  /** What a value is under each convention, for messages. */
  readonly descriptions: readonly string[];
  /** A quick test for text that already has its strict form, the same under every convention. */
  isPlain(text: string): boolean;
  /** The strict form under each convention; undefined where the text has none. */
  readings(text: string, chosen: string | undefined): readonly (string | undefined)[];
  /** A quick way to the reading under one convention, for the commonest spellings; else undefined. */
  quickReading?(text: string, convention: number): string | undefined;
}
