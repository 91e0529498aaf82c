import { inspect } from "node:util";
import { kindOf, show } from "../base/show.ts";
import { bytesToText } from "../columns/binary.ts";
import { Refusal } from "../columns/codec.ts";
import type { ColumnType } from "../columns/column-type.ts";
import { customToPlain } from "./custom-values.ts";
import { isCustom, type Part, visiblePartsOf } from "./parts.ts";

const LINE_WIDTH = 100;
const DEEPEST_SHOWN = 20;
const MOST_SHOWN_PARTS = 100;
const MOST_SHOWN_VALUES = 10_000;
const LONGEST_SHOWN_TEXT = 1000;
const MOST_SHOWN_BYTES = 32;

/** Text is always quoted and escaped, so that a value cannot pass for a line of the log. */
function singleValue(value: unknown): string {
  if (typeof value === "string") {
    const rest = value.length > LONGEST_SHOWN_TEXT ? `… (${value.length} characters)` : "";
    return JSON.stringify(value.slice(0, LONGEST_SHOWN_TEXT)) + rest;
  }
  if (value instanceof Uint8Array) {
    const rest = value.length > MOST_SHOWN_BYTES ? `… (${value.length} bytes)` : "";
    return bytesToText(value.subarray(0, MOST_SHOWN_BYTES)) + rest;
  }
  if (value instanceof Date) return show(value);
  if (value instanceof URL || value instanceof RegExp || value instanceof Error)
    return singleValue(String(value));
  return typeof value === "object" && value !== null ? `[${kindOf(value)}]` : inspect(value);
}

/**
 * A readable text for logs, without hidden columns. Cycles are marked, and what is very long or deep is cut short.
 *
 * @example dump(user) // User { id: 1, name: "Ada" }
 */
export function dump(object: unknown): string {
  const enclosing: unknown[] = [];
  let shown = 0;

  function partText({ step, value, type }: Part): string {
    if (typeof step === "number") return valueText(value, type);
    return `${/^[\p{L}_$][\p{L}\p{N}_$]*$/u.test(step) ? step : singleValue(step)}: ${valueText(value, type)}`;
  }

  function valueText(value: unknown, type: ColumnType | undefined): string {
    shown++;
    if (isCustom(type) && value !== null && value !== undefined) {
      const plain = customToPlain(type, value);
      return valueText(plain instanceof Refusal ? value : plain, undefined);
    }
    const inside = visiblePartsOf(value, type);
    if (inside === undefined) return singleValue(value);
    if (enclosing.includes(value)) return "[circular]";
    const isCut = enclosing.length >= DEEPEST_SHOWN || shown > MOST_SHOWN_VALUES;
    enclosing.push(value);
    const texts = inside.parts.slice(0, isCut ? 0 : MOST_SHOWN_PARTS).map(partText);
    enclosing.pop();
    if (texts.length < inside.parts.length) texts.push(`… ${inside.parts.length - texts.length} more`);

    const name = inside.model?.name ? `${inside.model.name} ` : "";
    const [open, close] = inside.isList ? ["[", "]"] : [`${name}{`, "}"];
    const gap = inside.isList || texts.length === 0 ? "" : " ";
    const line = open + gap + texts.join(", ") + gap + close;
    if (line.length + enclosing.length * 2 <= LINE_WIDTH && !line.includes("\n")) return line;
    return `${open}\n  ${texts.join(",\n").replaceAll("\n", "\n  ")}\n${close}`;
  }

  return valueText(object, undefined);
}
