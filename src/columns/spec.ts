import type { BooleanWords } from "./boolean.ts";
import type { Codec } from "./codec.ts";
import type { ColumnType } from "./column-type.ts";
import type { EnumMember } from "./enum.ts";
import type { StandardSchema } from "./standard-schema.ts";

/** What happens to a row when the row that it references is deleted. */
export type OnDelete = "cascade" | "restrict" | "set null" | "no action";

/** The arguments that a column type was made with. */
export interface TypeArguments {
  readonly maxLength?: number;
  readonly precision?: number;
  readonly scale?: number;
  readonly words?: BooleanWords;
  readonly format?: string;
  readonly epoch?: "s" | "ms";
  readonly members?: readonly EnumMember[];
  readonly schema?: StandardSchema;
  readonly element?: ColumnType;
  /** For `embedded`: a class, a shape, or a function that gives one. */
  readonly target?: unknown;
  readonly prefix?: string;
  readonly sqlType?: string;
}

/** What the modifiers have said. */
export interface Modifiers {
  readonly nullable: boolean;
  /** Checks of SQL let a column that may be NULL through. */
  readonly assumeNotNull: boolean;
  readonly optional: boolean;
  /** A value, or a function that makes one. */
  readonly default: { readonly source: unknown } | undefined;
  readonly named: string | undefined;
  readonly aliases: readonly string[];
  readonly position: number | undefined;
  /** The position was given as letters, which count from a sheet's first column and not a range's. */
  readonly lettered: boolean;
  readonly trim: boolean;
  readonly nullTexts: readonly string[];
  readonly blankAsNull: boolean;
  readonly rounded: boolean;
  readonly validators: readonly StandardSchema[];
  readonly hidden: boolean;
  readonly key: boolean;
  readonly generated: boolean;
  readonly version: boolean;
  /** What repositories do with the column by themselves. */
  readonly role: "createdAt" | "updatedAt" | "deletedAt" | "tenant" | undefined;
  readonly sqlDefault: string | undefined;
  readonly renamedFrom: string | undefined;
  readonly unique: boolean;
  readonly index: boolean;
  readonly references:
    | { readonly target: () => unknown; readonly onDelete: OnDelete | undefined }
    | undefined;
}

/** Everything that a column type says. */
export interface ColumnSpec extends TypeArguments, Modifiers {
  readonly codec: Codec;
}

export const NO_MODIFIERS: Modifiers = {
  nullable: false,
  assumeNotNull: false,
  optional: false,
  default: undefined,
  named: undefined,
  aliases: [],
  position: undefined,
  lettered: false,
  trim: false,
  nullTexts: [],
  blankAsNull: false,
  rounded: false,
  validators: [],
  hidden: false,
  key: false,
  generated: false,
  version: false,
  role: undefined,
  sqlDefault: undefined,
  renamedFrom: undefined,
  unique: false,
  index: false,
  references: undefined,
};
