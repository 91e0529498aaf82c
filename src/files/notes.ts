import type { ReadOptions } from "./options.ts";

/** Something that a reader passed over or assumed. A clean file has none. */
export interface FileNote {
  /** "skipped" for lines or a sheet that were not read, "assumed" for a guess that could have gone another way. */
  readonly kind: "skipped" | "assumed";
  /** Says where, what, and which option changes it. */
  readonly message: string;
  /** The option that changes it, if there is one. */
  readonly option?: keyof ReadOptions;
  /** The first and the last line that it is about. */
  readonly line?: number;
  readonly lastLine?: number;
  readonly column?: string;
  readonly sheet?: string;
}
