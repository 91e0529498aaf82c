import { show } from "../base/show.ts";
import { RowcastError } from "../errors.ts";
import { effectOf } from "../sql/effect.ts";
import type { SplittingRules } from "../sql/lexer.ts";
import { type Syntax, type Token, tokenize } from "../sql/lexer.ts";
import { type Span, statementsOf } from "../sql/statements.ts";
import type { MigrationFile } from "./folder.ts";

export type Direction = "up" | "down";

export interface SqlStatement {
  readonly text: string;
  readonly line: number;
  /** It is the file's own transaction, from BEGIN to COMMIT. */
  readonly isTransaction: boolean;
}

export interface Section {
  /** False if the file says `transaction:false`. */
  readonly transaction: boolean;
  readonly statements: readonly SqlStatement[];
}

interface Marker extends Span {
  readonly direction: Direction;
  readonly transaction: boolean;
}

const MARKER = /^--\s*migrate\s*:\s*(up|down)(?=\s|$)/i;
/** Taken for a comment, a misspelt down marker would run the down section as part of the up. */
const NEAR_MARKER =
  /^(?:-{2,}|#+|\/\*)\s*(?:migrate:\S|\+?(?:migr[a-z]{2,6}|goose)[\s:_.-]{1,9}(?:up|down)\s*(?:transaction:|\*\/|$))/i;

/** Cuts an SQL migration into its sections and their statements, in linear time. */
export class SqlFile {
  readonly #file: MigrationFile;
  readonly #syntax: Syntax;
  readonly #rules: SplittingRules;
  readonly #markers: Marker[] = [];

  constructor(file: MigrationFile, syntax: Syntax, rules: SplittingRules) {
    this.#file = file;
    this.#syntax = syntax;
    this.#rules = rules;
    // What is left open runs to the end, so it swallows this line break.
    for (const token of tokenize(`${file.text}\n\n`, syntax)) this.#read(token);
    if (!this.#markers.some(({ direction }) => direction === "up"))
      throw this.#refusal(0, 'there is no "-- migrate:up" line. Put one above the statements');
  }

  section(direction: Direction): Section | undefined {
    const at = this.#markers.findIndex((marker) => marker.direction === direction);
    if (at < 0) return undefined;
    const { end: offset, transaction } = this.#markers[at]!;
    const text = this.#file.text.slice(offset, this.#markers[at + 1]?.start);
    const statements: SqlStatement[] = [];
    let line = this.#lineAt(offset);
    let counted = 0;
    let begun: Span | undefined;
    for (const span of statementsOf(text, this.#syntax, this.#rules)) {
      const sql = text.slice(span.start, span.end);
      const isControl =
        effectOf(sql, this.#syntax) === "transaction" ||
        (begun === undefined && this.#rules.opensTransaction?.test(sql) === true);
      // A transaction goes to the database whole, because a script may leave none open.
      const { start } = begun ?? span;
      if (isControl) begun = begun === undefined ? span : undefined;
      if (begun !== undefined) continue;
      for (; counted < start; counted++) if (text[counted] === "\n") line++;
      statements.push({ text: text.slice(start, span.end), line, isTransaction: isControl });
    }
    if (begun === undefined) return { transaction, statements };
    const statement = show(text.slice(begun.start, begun.end));
    throw this.#refusal(offset + begun.start, `${statement} has no BEGIN or COMMIT to pair with. Remove it`);
  }

  #read({ kind, text, start }: Token): void {
    if (kind === "space") return;
    if (start + text.length === this.#file.text.length + 2)
      throw this.#refusal(
        start,
        `the ${kind === "comment" ? "comment" : "quote"} that opens here never closes. Close it`,
      );
    if (kind !== "comment") {
      if (this.#markers.length > 0) return;
      throw this.#refusal(start, 'SQL comes before any "-- migrate:up" line. Put that line above it');
    }
    const match = MARKER.exec(text);
    if (match === null) {
      if (!NEAR_MARKER.test(text)) return;
      throw this.#refusal(
        start,
        `${show(text.trim())} is no marker. Write "-- migrate:up" or "-- migrate:down"`,
      );
    }
    const direction = match[1]!.toLowerCase() as Direction;
    if (this.#markers.some((marker) => marker.direction === direction))
      throw this.#refusal(
        start,
        `this is a second "-- migrate:${direction}". Join the two sections, or use two files`,
      );
    const option = text.slice(match[0].length).trim();
    if (!/^(transaction:\s*(true|false))?$/i.test(option))
      throw this.#refusal(start, `${show(option)} is no option. The only one is transaction:false`);
    this.#markers.push({ direction, transaction: !/false/i.test(option), start, end: start + text.length });
  }

  #lineAt(offset: number): number {
    let line = 1;
    for (let at = 0; at < offset; at++) if (this.#file.text[at] === "\n") line++;
    return line;
  }

  #refusal(offset: number, problem: string): RowcastError {
    return new RowcastError(
      "INVALID_MIGRATION",
      `${this.#file.fileName}, line ${this.#lineAt(offset)}: ${problem}.`,
    );
  }
}
