import { Refusal, refuse } from "../../columns/codec.ts";
import { survivesAsDouble } from "../../columns/digits.ts";
import { checkJsonData, parseJson } from "../../columns/json-text.ts";
import { type FileCell, JsonCell } from "../file-row.ts";

const NOT_AN_OBJECT = refuse("one JSON object on each line");
const REPEATED_KEY = refuse("an object with each key once");
/** Longer whole numbers stay text, since making a bigint takes more than linear time. */
const WHOLE_NUMBER = /^-?\d{1,400}$/;

function endOfString(json: string, start: number): number {
  let at = start + 1;
  while (json[at] !== '"') at += json[at] === "\\" ? 2 : 1;
  return at + 1;
}

/** The place of the comma or brace after the value that starts at `start`. */
function endOfValue(json: string, start: number): number {
  let depth = 0;
  for (let at = start; ; at++) {
    const character = json[at];
    if (character === '"') at = endOfString(json, at) - 1;
    else if (character === "{" || character === "[") depth++;
    else if (depth === 0 && (character === "," || character === "}")) return at;
    else if (character === "}" || character === "]") depth--;
  }
}

function cellOf(value: unknown, text: string): FileCell {
  if (typeof value === "number") {
    if (String(value) === text && Math.abs(value) <= Number.MAX_SAFE_INTEGER) return value;
    if (WHOLE_NUMBER.test(text) && value !== 0) return new JsonCell(BigInt(text), text);
    return new JsonCell(survivesAsDouble(text) ? value : text, text);
  }
  if (typeof value !== "object" || value === null) return value as FileCell;
  const exact = checkJsonData(parseJson(text), false);
  return new JsonCell(exact instanceof Refusal ? text : (exact as object), text);
}

/** The cells of one line, by key. `JSON.parse` checks the line; its text is then walked for the digits that parsing drops. */
export function membersOf(json: string): Map<string, FileCell> | Refusal {
  let object: Record<string, unknown>;
  try {
    object = JSON.parse(json);
  } catch {
    return NOT_AN_OBJECT;
  }
  if (typeof object !== "object" || object === null || Array.isArray(object)) return NOT_AN_OBJECT;
  const members = new Map<string, FileCell>();
  for (let at = json.indexOf('"'); at >= 0; ) {
    const keyEnd = endOfString(json, at);
    const written = json.slice(at + 1, keyEnd - 1);
    const key: string = written.includes("\\") ? JSON.parse(`"${written}"`) : written;
    if (members.has(key)) return REPEATED_KEY;
    const start = json.indexOf(":", keyEnd) + 1;
    const end = endOfValue(json, start);
    members.set(key, cellOf(object[key], json.slice(start, end).trim()));
    at = json.indexOf('"', end);
  }
  return members;
}
