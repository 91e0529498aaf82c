import { stat } from "node:fs/promises";
import { RowcastError } from "../errors.ts";
import type { ReadOptions } from "../files/options.ts";
import { checkSource, type FileSource } from "../files/reading/source.ts";
import { type FileDestination, pathOf } from "../files/writing/destination.ts";

import type { ImportNote } from "./options.ts";

/** One file of an import. */
export interface Input {
  readonly source: FileSource;
  /** For messages. */
  readonly name: string;
  /** The name, in an import of several files. */
  readonly label: string | undefined;
  readonly options: ReadOptions;
}

function isPath(source: FileSource): source is string | URL {
  return typeof source === "string" || source instanceof URL;
}

export function inputsOf(given: FileSource | readonly FileSource[], options: ReadOptions): Input[] {
  const sources: readonly unknown[] = Array.isArray(given) ? given : [given];
  if (sources.length === 0)
    throw new RowcastError("INVALID_ARGUMENT", "importFile() needs at least one file, got an empty array.");
  return sources.map((source, at) => {
    checkSource(source);
    const name = isPath(source) ? String(source) : sources.length === 1 ? "The input" : `Input ${at + 1}`;
    return { source, name, label: sources.length === 1 ? undefined : name, options };
  });
}

/** Says which of several files a failure is about. */
export function inFile(error: unknown, { label }: Input): unknown {
  if (label !== undefined && error instanceof RowcastError && !error.message.includes(label))
    error.message = `${label}: ${error.message}`;
  return error;
}

export function noteInFile(note: ImportNote, { label: file }: Input): ImportNote {
  return file === undefined ? note : { ...note, file, message: `${file}: ${note.message}` };
}

export function emptyFile({ name }: Input): RowcastError {
  return new RowcastError("FILE_MALFORMED", `${name} is empty: it has not even a header.`);
}

/** Refuses to write over a file that is being imported. */
export async function checkNotAnInput(destination: FileDestination, inputs: readonly Input[]): Promise<void> {
  const identityOf = (path: string | URL): Promise<string | undefined> =>
    stat(path).then(
      (stats) => (stats.isFile() ? `${stats.dev} ${stats.ino}` : undefined),
      () => undefined,
    );
  const path = pathOf(destination);
  const written = path && (await identityOf(path));
  for (const { source } of written ? inputs : []) {
    if (isPath(source) && (await identityOf(source)) === written)
      throw new RowcastError("INVALID_OPTION", `${path} is the file being read. Write to another file.`);
  }
}
