import { show } from "../../base/show.ts";
import { type Cell, Refusal, refuse } from "../../columns/codec.ts";
import { parseJson } from "../../columns/json-text.ts";
import { RowcastError } from "../../errors.ts";
import { cellToText } from "../../table/render.ts";
import { type CellBatches, cellError, numberText, type WrittenColumn } from "../writing/output.ts";

const JSON_NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d+)?$/;
const NULL_DOCUMENT = refuse(
  "a document other than JSON's null",
  "JSON Lines cannot tell it from NULL, but CSV can",
);

/** A decimal or a JSON document is stored as text, and is written as the JSON that it spells. */
function textWriter(column: WrittenColumn): (text: string, row: number) => string {
  switch (column.type?.spec.codec.facts.category) {
    case "decimal":
      return (text) => (JSON_NUMBER.test(text) ? text : JSON.stringify(text));
    case "json":
      return (text, row) => {
        const document = parseJson(text);
        if (document === null) throw cellError(column, text, row, NULL_DOCUMENT);
        // In valid JSON a line break can only stand between tokens.
        return document instanceof Refusal ? JSON.stringify(text) : text.replace(/[\r\n]/g, " ");
      };
    default:
      return (text) => JSON.stringify(text);
  }
}

function jsonOf(cell: Exclude<Cell, string> | undefined): string {
  if (cell === null || cell === undefined) return "null";
  if (typeof cell === "number") return Number.isFinite(cell) ? numberText(cell) : `"${cell}"`;
  const text = cellToText(cell);
  return cell instanceof Date || cell instanceof Uint8Array ? JSON.stringify(text) : text;
}

/** The text of a JSON Lines file, in pieces. */
export async function* jsonLinesPieces(
  columns: readonly WrittenColumn[],
  batches: CellBatches,
): AsyncGenerator<string, void> {
  const names = new Set<string>();
  const members = columns.map((column, at) => {
    if (names.has(column.name)) {
      throw new RowcastError(
        "AMBIGUOUS_COLUMN",
        `Two columns are named ${show(column.name)}, and a JSON object has each key once. Rename one, with AS or the option "headings".`,
      );
    }
    names.add(column.name);
    return {
      at,
      key: `${names.size > 1 ? "," : ""}${JSON.stringify(column.name)}:`,
      writeText: textWriter(column),
    };
  });
  let row = 0;
  for await (const rows of batches) {
    let text = "";
    for (const cells of rows) {
      text += "{";
      for (const { at, key, writeText } of members) {
        const cell = cells[at];
        text += key + (typeof cell === "string" ? writeText(cell, row) : jsonOf(cell));
      }
      text += "}\n";
      row++;
    }
    yield text;
  }
}
