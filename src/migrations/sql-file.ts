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
  readonly line: number;
  readonly transaction: boolean;
}

const MARKER = /^--\s*migrate\s*:\s*(up|down)(?=\s|$)/i;
/** Taken for a comment, a misspelt down marker would run the down section as part of the up. */
const NEAR_MARKER =
  /^(?:-{2,}|#+|\/\*)\s*(?:migrate:\S|\+?(?:migr[a-z]{2,6}|goose)[\s:_.-]{1,9}(?:up|down)\s*(?:transaction:|\*\/|$))/i;

/** Other text after a marker is a remark, but a misspelt option must not pass for one. */
const OPTION = /\btransaction:\s*(true|false)\b/i;
const NEAR_OPTION = /\btransaction\s*[:=]\s*\S*|\S{1,40}[:=]false\b/i;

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

  /** The sections of one direction, in the order in which they run. None if any up section lacks its down. */
  sections(direction: Direction): Section[] {
    const placesOf = (wanted: Direction): number[] =>
      [...this.#markers.keys()].filter((at) => this.#markers[at]!.direction === wanted);
    const places = placesOf(direction);
    if (places.length < placesOf("up").length) return [];
    const sections = places.map((at) => this.#section(at));
    return direction === "up" ? sections : sections.reverse();
  }

  #section(at: number): Section {
    const { end: offset, line: markerLine, transaction } = this.#markers[at]!;
    const text = this.#file.text.slice(offset, this.#markers[at + 1]?.start);
    const statements: SqlStatement[] = [];
    let line = markerLine + 1;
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
    const [previous, beforeThat] = [this.#markers.at(-1), this.#markers.at(-2)];
    const startsWithDown = this.#markers[0]?.direction === "down";
    if (previous?.direction === direction || (startsWithDown && beforeThat !== undefined))
      throw this.#refusal(
        start,
        `this is a second "-- migrate:${direction}". Join the two sections, or write each up section with its down section below it`,
      );
    const remark = text.slice(match[0].length);
    const misspelt = NEAR_OPTION.exec(remark.replace(OPTION, ""))?.[0];
    if (misspelt !== undefined)
      throw this.#refusal(start, `${show(misspelt)} is no option. The only one is transaction:false`);
    const transaction = OPTION.exec(remark)?.[1]?.toLowerCase() !== "false";
    this.#markers.push({
      direction,
      transaction,
      line: this.#lineAt(start),
      start,
      end: start + text.length,
    });
  }

  /** Counts on from the last marker before the offset. */
  #lineAt(offset: number): number {
    let { line, start: at } = this.#markers.findLast(({ start }) => start <= offset) ?? { line: 1, start: 0 };
    for (; at < offset; at++) if (this.#file.text[at] === "\n") line++;
    return line;
  }

  #refusal(offset: number, problem: string): RowcastError {
    return new RowcastError(
      "INVALID_MIGRATION",
      `${this.#file.fileName}, line ${this.#lineAt(offset)}: ${problem}.`,
    );
  }
}
