import { isRecord } from "../../base/objects.ts";
import { bytesToText } from "../../columns/binary.ts";
import { Refusal } from "../../columns/codec.ts";
import type { ColumnType } from "../../columns/column-type.ts";
import { callsUserCode } from "../cell-planner.ts";

/** Equal for the rows of one object, and fit to be a key of a Map. */
export type Identity = string | number;

/** A column that tells objects apart. Without a type, its cells are compared as they are. */
export interface IdentifyingColumn {
  readonly position: number;
  readonly type: ColumnType | undefined;
}

function spelled(value: unknown): string {
  if (typeof value === "string") return `"${value}`;
  if (typeof value !== "object" || value === null) return String(value);
  if (value instanceof Uint8Array) return `b${bytesToText(value)}`;
  if (value instanceof Date) return `d${value.getTime()}`;
  const members = Array.isArray(value) ? value : Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1));
  // A class may keep all its state in private fields.
  if (members.length === 0 && isRecord(value)) return `j${JSON.stringify(value)}`;
  const texts = members.map(spelled).map((text) => `${text.length}:${text}`);
  return (Array.isArray(value) ? "[" : "{") + texts.join("");
}

/**
 * Cells are compared by their values, so that "01" and "1" are one integer key. Not where the value may
 * say less than the cell: a Date drops microseconds, and a user's function may drop anything.
 */
function comparable(type: ColumnType | undefined): (cell: unknown) => unknown {
  const category = type?.spec.codec.facts.category;
  if (type === undefined || category === "instant" || category === "json" || callsUserCode(type))
    return (cell) => cell;
  const { readPresent } = type.converter;
  return (cell) => {
    const value = readPresent(cell);
    return value instanceof Refusal ? cell : value;
  };
}

/** Gives the identity of the object that a row holds in these columns. */
export function identifier(
  columns: readonly IdentifyingColumn[],
  isKey: boolean,
): (cells: readonly unknown[]) => Identity {
  const positions = columns.map(({ position }) => position);
  const readers = columns.map(({ type }) => comparable(type));
  if (isKey && columns.length === 1) {
    const [position, read] = [positions[0]!, readers[0]!];
    return (cells) => {
      const cell = cells[position];
      const value = cell === null || cell === undefined ? null : read(cell);
      return typeof value === "number" ? value : spelled(value);
    };
  }
  return (cells) => {
    let identity = "";
    for (let at = 0; at < positions.length; at++) {
      const cell = cells[positions[at]!];
      const value = cell === null || cell === undefined ? null : readers[at]!(cell);
      // NULLs are left out, so a key that only later records have does not change an earlier identity.
      if (value === null) continue;
      const text = spelled(value);
      identity += `${positions[at]},${text.length}:${text}`;
    }
    return identity;
  };
}
