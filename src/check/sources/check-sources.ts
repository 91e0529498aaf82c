import { readFileSync } from "node:fs";
import { messageOf, RowcastError } from "../../errors.ts";
import type { Queryable } from "../../query/queryable.ts";
import { CallChecker, type CallProblem, unchecked } from "./call-checker.ts";
import { callsIn, MAY_MATTER } from "./calls.ts";
import { Modules } from "./syntax/modules.ts";
import type { SourceFile } from "./syntax/source-file.ts";
import { Evaluator } from "./values/evaluator.ts";

/** A problem, and where its call is. Lines and columns count from 1. */
export interface SourceProblem extends CallProblem {
  readonly file: string;
  readonly line: number;
  readonly column: number;
}

export interface SourceReport {
  readonly problems: readonly SourceProblem[];
  readonly calls: number;
  /** The files that were parsed, imported ones too. */
  readonly parsed: readonly string[];
}

/** Checks every call in these files, given by their real paths, against a database. None of them is run. */
export async function checkSources(db: Queryable, paths: readonly string[]): Promise<SourceReport> {
  const modules = await Modules.open();
  const problems: SourceProblem[] = [];
  const files: SourceFile[] = [];
  // All are read first, since any of them may define an entity that another uses.
  for (const path of paths) {
    const text = read(path);
    const file = MAY_MATTER.test(text) ? modules.load(path, text) : undefined;
    if (file instanceof Error) {
      const { line = 1, column = 0 } = (file as { loc?: { line: number; column: number } }).loc ?? {};
      const problem = unchecked("The file", `it cannot be parsed: ${messageOf(file)}`);
      problems.push({ file: path, line, column: column + 1, ...problem });
    } else if (file !== undefined) files.push(file);
  }
  const evaluator = new Evaluator(modules, db.dialect);
  const checker = new CallChecker(db, evaluator);
  const planned = files.flatMap((file) =>
    Array.from(callsIn(evaluator, file), (call) => ({ file: file.path, call, check: checker.plan(call) })),
  );
  for (const { file, call, check } of planned)
    for (const problem of await check())
      problems.push({ file, line: call.line, column: call.column, ...problem });
  problems.sort((a, b) => Number(a.file > b.file) - Number(a.file < b.file));
  return { problems, calls: planned.length, parsed: [...modules.files.keys()] };
}

function read(path: string): string {
  try {
    return readFileSync(path, "utf8");
  } catch (cause) {
    throw new RowcastError("FILE_UNREADABLE", `Cannot read ${path}: ${messageOf(cause)}`, { cause });
  }
}
