import { show } from "../base/show.ts";
import type { Refusal } from "../columns/codec.ts";
import { explain } from "../columns/converter.ts";
import { type Issue, MappingError } from "../errors.ts";

/** Where a value comes from and where it goes. */
export interface Site {
  /** The column's name; "" for a whole row. */
  readonly column: string;
  /** The target's name; "" for a shape or a single value. */
  readonly owner: string;
  readonly property: string;
  readonly hidden: boolean;
}

export const WHOLE_ROW: Site = { column: "", owner: "", property: "", hidden: false };

/** A refusal met while reading a row. It becomes an {@link Issue} once the row's number is added. */
export interface Fault {
  readonly site: Site;
  readonly cell: unknown;
  readonly refusal: Refusal;
}

/** Joins the parts of a property's name: "Track", "album", ".title". */
export function joinPath(holder: string, rest: string): string {
  if (holder === "") return rest.startsWith(".") ? rest.slice(1) : rest;
  return rest === "" || /^[.[]/.test(rest) ? holder + rest : `${holder}.${rest}`;
}

/** `line` is given for files, and then leads the message. */
export function issueOf({ site, cell, refusal }: Fault, row: number, line?: number): Issue {
  const { path, value, text } = explain(refusal, cell, site.hidden);
  const property = path === "" ? site.property : joinPath(site.property, path);
  const label = joinPath(site.owner, property);
  const place = line === undefined ? `Row ${row}` : `Line ${line}`;
  const column = site.column === "" ? "" : `, column ${show(site.column)}`;
  return {
    row,
    ...(line === undefined ? {} : { line }),
    column: site.column,
    property,
    value,
    expected: refusal.expected,
    message: `${place}${column}${label === "" ? "" : ` → ${label}`}: ${text}`,
  };
}

const MOST_ISSUES_IN_A_MESSAGE = 10;

export function mappingError(issues: readonly Issue[]): MappingError {
  const lines = issues.slice(0, MOST_ISSUES_IN_A_MESSAGE).map((issue) => issue.message);
  if (issues.length > lines.length) lines.push(`…and ${issues.length - lines.length} more.`);
  return new MappingError("MAPPING_FAILED", lines.join("\n"), issues);
}

/** The error for one row's faults. */
export function rowError(faults: readonly Fault[], row: number): MappingError {
  return mappingError(faults.map((fault) => issueOf(fault, row)));
}
