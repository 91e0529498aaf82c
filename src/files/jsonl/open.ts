import { looseName } from "../../base/names.ts";
import { show } from "../../base/show.ts";
import { Refusal, refuse } from "../../columns/codec.ts";
import { RowcastError } from "../../errors.ts";
import type { MappingOptions } from "../../mapping/target.ts";
import {
  type Batch,
  type FileCell,
  type FileRow,
  type Grid,
  MOST_HELD,
  shownText,
  sizeOf,
} from "../file-row.ts";
import { limitError } from "../limits.ts";
import { addNote } from "../notes.ts";
import type { ReadSettings } from "../options.ts";
import { malformed } from "../reading/format.ts";
import type { Headings } from "../reading/headings.ts";
import { peek } from "../reading/peek.ts";
import type { ByteSource } from "../reading/source.ts";
import type { FileText } from "../reading/text.ts";
import { membersOf } from "./members.ts";

const FOR_GRIDS = ["delimiter", "header", "headerRows", "range"] as const;

/** Turns lines into rows, with a column for each key. */
class LineReader {
  readonly positions = new Map<string, number>();
  /** The columns have been given out, so a new key cannot have one. */
  isClosed = false;
  readonly #settings: ReadSettings & MappingOptions;
  readonly #headings: Headings;
  readonly #decoding: FileText["decoding"];
  #line = 0;
  #pending = "";
  #hasNotedLateKey = false;

  constructor(settings: ReadSettings, headings: Headings, decoding: FileText["decoding"]) {
    this.#settings = settings;
    this.#headings = headings;
    this.#decoding = decoding;
  }

  /** The rows that this text completes. */
  push(text: string): FileRow[] {
    const lines = text.split("\n");
    lines[0] = this.#pending + lines[0];
    this.#pending = lines.pop()!;
    const rows = lines.flatMap((line) => this.#rowOf(line, ++this.#line) ?? []);
    this.#checkLength(this.#pending, this.#line + 1);
    return rows;
  }

  #checkLength(text: string, line: number): void {
    const { limits } = this.#settings;
    if (text.length > limits.rowSize) throw limitError(`Line ${line}`, "rowSize", limits);
  }

  #rowOf(text: string, line: number): FileRow | undefined {
    this.#checkLength(text, line);
    const json = text.trim();
    if (json === "") return undefined;
    const { hasBadBytes, encoding } = this.#decoding;
    const members =
      hasBadBytes && !json.isWellFormed()
        ? refuse(`only bytes of ${encoding.toUpperCase()}`)
        : membersOf(json);
    if (members instanceof Refusal) return { line, cells: [json.toWellFormed()], flaw: members };
    const { limits } = this.#settings;
    const cells: FileCell[] = [];
    let flaw: Refusal | undefined;
    for (const [key, cell] of members) {
      if (json.length > limits.cellSize && shownText(cell).length > limits.cellSize)
        throw limitError(`A cell on line ${line}`, "cellSize", limits);
      if (!this.isClosed && !this.positions.has(key)) this.positions.set(key, this.positions.size);
      if (this.positions.size > limits.columns)
        throw limitError(`The file up to line ${line}`, "columns", limits);
      const position = this.positions.get(key);
      if (position !== undefined) cells[position] = cell;
      else if (cell !== null) flaw ??= this.#flawOfLateKey(key, line);
    }
    return { line, cells, flaw };
  }

  /** Undefined if the target would not have read it. Then a note tells of the first such key. */
  #flawOfLateKey(key: string, line: number): Refusal | undefined {
    const isUnread = this.#headings.size > 0 && !this.#headings.has(looseName(key));
    if (!isUnread || this.#settings.extra === "error")
      return refuse("only keys that the first rows have", `${show(key)} is new: raise limits.lookAhead`);
    const message = `Line ${line} has the new key ${show(key)}. It is left out, as is any later one that nothing reads.`;
    if (!this.#hasNotedLateKey)
      addNote(this.#settings, { kind: "skipped", option: "limits", line, column: key, message });
    this.#hasNotedLateKey = true;
    return undefined;
  }
}

/** The columns are the keys of the first `limits.lookAhead` rows. */
export async function openJsonLines(
  source: ByteSource,
  { pieces, decoding }: FileText,
  settings: ReadSettings,
  headings: Headings,
): Promise<Grid> {
  const misplaced = FOR_GRIDS.find((name) => settings[name] !== undefined);
  if (misplaced !== undefined)
    throw new RowcastError("INVALID_OPTION", `The option "${misplaced}" does not apply to JSON Lines.`);
  const reader = new LineReader(settings, headings, decoding);

  async function* batches(): AsyncGenerator<Batch, void> {
    for await (const text of pieces) yield { rows: reader.push(text), bytes: source.bytesRead };
    yield { rows: reader.push("\n"), bytes: source.bytesRead };
  }

  const { lookAhead } = settings.limits;
  const { head, all } = await peek(batches(), 1, ({ rows }) =>
    Math.max(rows.length / lookAhead, sizeOf(rows) / Math.max(MOST_HELD, lookAhead * 1000)),
  );
  reader.isClosed = true;
  const flawed = head.flatMap(({ rows }) => rows.find(({ flaw }) => flaw !== undefined) ?? [])[0];
  if (flawed !== undefined && reader.positions.size === 0)
    throw malformed(`is not JSON Lines: on line ${flawed.line}, expected ${flawed.flaw!.expected}.`);
  return {
    format: "jsonl",
    get encoding() {
      return decoding.encoding;
    },
    sheet: undefined,
    keys: [...reader.positions.keys()],
    batches: all,
    totalBytes: source.totalBytes,
    delimiter: undefined,
    dateOfSerial: undefined,
    close() {},
  };
}
