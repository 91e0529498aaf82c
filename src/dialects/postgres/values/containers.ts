import { type ArrayLiteral, parseArrayLiteral } from "../../../columns/array-literal.ts";
import type { BaseType } from "../queries/catalog.ts";

/** A value inside an array, a range or a composite, as text. */
export type Part = readonly [type: BaseType, text: string];

const FIELD = String.raw`(?:"(?:[^"\\]|\\.)*"|\\.|[^"\\,()[\]])*`;
const RANGE = new RegExp(String.raw`^[[(](${FIELD}),(${FIELD})[\])]$`, "s");
const RANGES = new RegExp(String.raw`\s*(empty|[[(]${FIELD},${FIELD}[\])])\s*(?:,(?!$)|$)`, "gisy");
const COMPOSITE_FIELDS = /((?:"(?:[^"\\]|\\.)*"|\\.|[^"\\,)])*)[,)]/gsy;

function unquoted(field: string): string {
  return field.replace(/"((?:[^"\\]|\\.|"")*)"|\\(.)/gs, (_, quoted?: string, escaped?: string) =>
    quoted === undefined ? escaped! : quoted.replace(/\\(.)|"(")/gs, "$1$2"),
  );
}

/** The first group of each match, if the matches make up the whole text. */
function split(text: string, pattern: RegExp): string[] | undefined {
  const matches = [...text.matchAll(pattern)];
  return matches.map(([match]) => match).join("") === text ? matches.map((match) => match[1]!) : undefined;
}

/** An array's lengths, such as "2,3,"; undefined if it is no rectangle. */
function dimensionsOf(array: ArrayLiteral): string | undefined {
  const inner = new Set(array.map((item) => (Array.isArray(item) ? dimensionsOf(item) : "")));
  return inner.size > 1 || inner.has(undefined) ? undefined : `${array.length},${[...inner].join()}`;
}

function elementsOf(text: string): string[] | undefined {
  const asPrinted = text.replace(/"(?:[^"\\]|\\.)*"|[^"{},]+/gs, (token) => {
    const element = token.trim();
    if (/^null$/i.test(element)) return "NULL";
    return element.includes("\\") && element[0] !== '"' ? `"${element}"` : element;
  });
  const array = parseArrayLiteral(asPrinted);
  const dimensions = array && dimensionsOf(array);
  const bounds = [...text.slice(0, text.indexOf("{")).matchAll(/(-?\d+):(-?\d+)/g)];
  const stated = bounds.map(([, lower, upper]) => `${Number(upper) - Number(lower) + 1},`).join("");
  if (dimensions === undefined || (stated !== "" && stated !== dimensions)) return undefined;
  return (array as unknown[]).flat(Infinity).filter((element) => typeof element === "string");
}

/** A missing bound, like a NULL field, is no part. */
function partsOfFields(fields: readonly string[], typeAt: (position: number) => BaseType): Part[] {
  return fields.flatMap((field, at): Part[] => (field === "" ? [] : [[typeAt(at), unquoted(field)]]));
}

export function isContainer({ element, parts }: BaseType): boolean {
  return element !== undefined || parts !== undefined;
}

/** The values inside the text of a container, other than NULLs; undefined if the text is malformed. */
export function partsOf({ kind, element, parts = [] }: BaseType, given: string): Part[] | undefined {
  const text = given.trim();
  if (element !== undefined) return elementsOf(text)?.map((each) => [element, each]);
  if (kind === "composite") {
    const fields = /^\(.*\)$/s.test(text) ? split(text.slice(1), COMPOSITE_FIELDS) : undefined;
    return fields?.length === parts.length ? partsOfFields(fields, (at) => parts[at]!) : undefined;
  }
  if (kind.endsWith("multirange")) {
    const ranges = /^\{.*\}$/s.test(text) ? split(text.slice(1, -1).trim(), RANGES) : undefined;
    return ranges?.map((range) => [parts[0]!, range]);
  }
  const bounds = /^empty$/i.test(text) ? [] : RANGE.exec(text)?.slice(1);
  return bounds && partsOfFields(bounds, () => parts[0]!);
}
