import type { ColumnType } from "../../../columns/column-type.ts";
import type { Parameter } from "../../../sql/notation.ts";

const documents = new WeakMap<object, string>();

/** The members of a list's stored JSON as an array's elements. A document is one element, even if it is an array. */
export function listElements(type: ColumnType, members: readonly unknown[]): Parameter[] {
  const element = type.spec.element;
  const name = element?.spec.codec.name;
  return members.map((member) => {
    if (member === null) return null;
    if (name === "list") return listElements(element!, member as unknown[]);
    return name === "json" || typeof member === "object" ? JSON.stringify(member) : (member as Parameter);
  });
}

/** A list for a column that is not known: an array that remembers its JSON, in case the column is not an array. */
export function listParameter(type: ColumnType, json: string): Parameter {
  const elements = listElements(type, JSON.parse(json));
  documents.set(elements, json);
  return elements;
}

export function jsonOfList(elements: readonly Parameter[]): string | undefined {
  return documents.get(elements);
}
