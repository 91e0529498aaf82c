import {
  aBoolean,
  aFunction,
  aListOf,
  aName,
  anObject,
  anything,
  aString,
  either,
  type OptionRules,
  oneOf,
} from "../base/options.ts";
import { show } from "../base/show.ts";
import type { Class } from "../columns/column-type.ts";
import { aClass } from "../entity/define-entity.ts";
import { type Issue, RowcastError } from "../errors.ts";
import type { FileNote } from "../files/notes.ts";
import { type ReadOptions, readSettings } from "../files/options.ts";
import type { FileDestination } from "../files/writing/destination.ts";

/** Something that an import passed over or assumed. */
export interface ImportNote extends Omit<FileNote, "option"> {
  readonly option?: keyof ImportOptions;
  /** Which file, in an import of several. */
  readonly file?: string;
}

/** A bad cell, or a row that the database refused. */
export interface ImportIssue extends Issue {
  /** Which file, in an import of several. */
  readonly file?: string;
}

/** Where a file's rows go, and how. The options of the readers apply too. */
export interface ImportOptions extends Omit<ReadOptions, "onNote"> {
  /** The table, whose columns give the types. */
  readonly table?: string;
  /** A class whose types, aliases and checks apply. With `table`, its rows go there. */
  readonly entity?: Class<object>;
  /** Creates the table: as the entity declares it, or else with types that fit every row. */
  readonly create?: boolean;
  /** Updates the rows whose key exists, and adds the others. */
  readonly upsert?: boolean;
  /** For `upsert`: a unique key other than the primary. With `create`, it becomes the primary key. */
  readonly on?: string | readonly string[];
  /** Keeps the good rows, and saves the others here with their reasons. */
  readonly rejects?: FileDestination;
  /** Writes every row and rolls back, so that constraints are checked too. */
  readonly dryRun?: boolean;
  /** For a column that the table lacks. By default it is a note, or an error if it looks like a misspelling. */
  readonly extra?: "ignore" | "error";
  /** Without `entity`: the column or columns that a heading fills, by heading. */
  readonly map?: Readonly<Record<string, string | readonly string[]>>;
  /** Without `entity`: headings to leave out. */
  readonly skip?: readonly string[];
  /** Without `entity`: `.trim()` for every column. */
  readonly trim?: boolean;
  /** Without `entity`: `.rounded()` for every column that takes it. */
  readonly round?: boolean;
  readonly onNote?: (note: ImportNote) => void;
  /** Called with every issue, in the order of the rows. */
  readonly onIssue?: (issue: ImportIssue) => void;
}

/** What an import did or, in a dry run, would do. */
export interface ImportResult {
  readonly table: string;
  readonly imported: number;
  readonly rejected: number;
  readonly notes: ImportNote[];
}

/** How messages name an option: as a program gives it, or as the command's flag. */
export interface Terms {
  option(name: keyof ImportOptions, value?: string): string;
  /** The setting of `map` that fills a column from a heading. */
  mapping(heading: string, column: string): string;
  /** A reader's message. */
  rephrase(message: string): string;
}

export const OPTION_TERMS: Terms = {
  option: (name, value) => (value === undefined ? `"${name}"` : `{ ${name}: ${show(value)} }`),
  mapping: (heading, column) => `{ map: { ${JSON.stringify(heading)}: ${JSON.stringify(column)} } }`,
  rephrase: (message) => message,
};

const IMPORT_RULES: OptionRules = {
  table: aName,
  entity: aClass,
  create: aBoolean,
  upsert: aBoolean,
  on: either(aName, aListOf(aName)),
  rejects: anything,
  dryRun: aBoolean,
  extra: oneOf("ignore", "error"),
  map: {
    expected: "an object of names",
    accepts: (value) =>
      anObject.accepts(value) &&
      Object.values(value as object)
        .flat()
        .every(aName.accepts),
  },
  skip: aListOf(aString),
  trim: aBoolean,
  round: aBoolean,
  onIssue: aFunction,
};

export function invalidOption(message: string): RowcastError {
  return new RowcastError("INVALID_OPTION", message);
}

export function checkImportOptions(options: ImportOptions | undefined, { option }: Terms): void {
  readSettings("importFile()", options as ReadOptions, IMPORT_RULES);
  if (options?.table === undefined && options?.entity === undefined)
    throw invalidOption(`Say where the rows go, with ${option("table")} or ${option("entity")}.`);
  if (options.on !== undefined && !options.upsert)
    throw invalidOption(`${option("on")} names the key of an upsert. Add ${option("upsert")}.`);
  const forTable = (["map", "skip", "trim", "round"] as const).find((name) => options[name]);
  if (options.entity !== undefined && forTable !== undefined)
    throw invalidOption(
      `${option(forTable)} does not go with ${option("entity")}. Use the modifiers of its column types.`,
    );
}

/** Each heading of the option `map` with a column that it fills. */
export function mappedHeadings({ map = {} }: ImportOptions): [heading: string, column: string][] {
  return Object.entries(map).flatMap(([heading, columns]) =>
    [columns].flat().map((column): [string, string] => [heading, column]),
  );
}

/** The options that are the readers' own. */
export function readOptionsOf(options: ImportOptions): ReadOptions {
  return Object.fromEntries(Object.entries(options).filter(([name]) => !Object.hasOwn(IMPORT_RULES, name)));
}
