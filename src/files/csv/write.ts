import type { Cell } from "../../columns/codec.ts";
import { mayBeFreeText } from "../../columns/facts.ts";
import { cellToText } from "../../table/render.ts";
import type { WriteOptions } from "../options.ts";
import { NUMBERS } from "../spellings/numbers.ts";
import { type CellBatches, numberText, type WrittenColumn } from "../writing/output.ts";
import { guardFormula } from "./formula-guard.ts";
import { quoted } from "./quoting.ts";

/**
 * Writes a column's numbers, so that the first with a decimal mark shows a reader which mark it is.
 * A column that `isAlone` shows no delimiter, so its decimal commas are quoted.
 */
function numberWriter(
  { type }: WrittenColumn,
  delimiter: string,
  decimal: string,
  isAlone: boolean,
): (digits: string) => string {
  let markIsShown = delimiter === "," && decimal === ".";
  const keepsEveryZero = type?.spec.codec.facts.category === "decimal" && type.spec.precision === undefined;
  return (digits) => {
    let text = digits;
    if (!markIsShown && text.includes(".")) {
      markIsShown = true;
      // 1.234 could be a thousand and more; 1.2340 cannot.
      if (!NUMBERS.readings(text, undefined).includes(undefined)) text += keepsEveryZero ? "e0" : "0";
    }
    if (decimal !== ".") text = text.replace(".", decimal);
    return text.includes(delimiter) || (isAlone && text.includes(",")) ? `"${text}"` : text;
  };
}

/** A row of NULLs would be skipped as an empty row, so it gets a quoted empty cell where that cannot mean "". */
function nullRow(columns: readonly WrittenColumn[], delimiter: string): string {
  const at = columns.findIndex(({ type }) => type !== undefined && !mayBeFreeText(type.spec.codec.facts));
  const before = at < 0 ? columns.length : at;
  return `${delimiter.repeat(before)}""${delimiter.repeat(Math.max(0, columns.length - before - 1))}`;
}

/** The text of a CSV file, in pieces. */
export async function* csvPieces(
  columns: readonly WrittenColumn[],
  batches: CellBatches,
  options: WriteOptions,
): AsyncGenerator<string, void> {
  const { decimal = ".", delimiter = decimal === "," ? ";" : ",", lineEnd = "\n" } = options;
  const writeText = (text: string): string =>
    quoted(options.escapeFormulas === false ? text : guardFormula(text), delimiter);
  const numberWriters = columns.map((column) =>
    numberWriter(column, delimiter, decimal, columns.length === 1),
  );
  const isDecimal = columns.map(({ type }) => type?.spec.codec.facts.category === "decimal");
  // Numbers that are read by their exact spelling, not as amounts.
  const isLiteral = columns.map(({ type }) => {
    const facts = type?.spec.codec.facts;
    return facts?.category === "enum" || facts?.valueType === "Date";
  });

  function writeCell(cell: Cell | undefined, at: number): string {
    if (cell === null || cell === undefined) return "";
    if (typeof cell === "number" && !isLiteral[at])
      return numberWriters[at]?.(numberText(cell)) ?? numberText(cell);
    if (typeof cell !== "string") return writeText(cellToText(cell));
    return isDecimal[at] && /^-?\d+(?:\.\d+)?$/.test(cell) ? numberWriters[at]!(cell) : writeText(cell);
  }

  let text = options.bom ? "\ufeff" : "";
  if (options.header !== false && columns.length > 0)
    text += columns.map(({ name }) => name && writeText(name)).join(delimiter) + lineEnd;
  for await (const rows of batches) {
    for (const cells of rows) {
      let line = writeCell(cells[0], 0);
      for (let at = 1; at < cells.length; at++) line += delimiter + writeCell(cells[at], at);
      text += (line.length < cells.length ? nullRow(columns, delimiter) : line) + lineEnd;
    }
    yield text;
    text = "";
  }
  if (text !== "") yield text;
}
