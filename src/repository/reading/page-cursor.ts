import { asBuffer } from "../../columns/binary.ts";
import type { Cell } from "../../columns/codec.ts";
import { RowcastError } from "../../errors.ts";

const CHECKSUM_LENGTH = 12;
const LONGEST_CURSOR = 1_000_000;

/** Shows damage, and a cursor made for another order. It is no signature: a cursor is not a secret. */
function checksum(order: string, payload: string): string {
  // Loaded here, to keep it out of the time that importing the package takes.
  const { createHash } = process.getBuiltinModule("node:crypto");
  return createHash("sha256").update(`${order}\n${payload}`).digest("base64url").slice(0, CHECKSUM_LENGTH);
}

/** A cell as JSON, with a letter for its kind. Raw cells keep the digits that an entity's Date would drop. */
function tagged(cell: Cell): string | boolean | null {
  if (cell === null || typeof cell === "boolean") return cell;
  if (cell instanceof Uint8Array) return `x${asBuffer(cell).toString("base64")}`;
  return `${typeof cell === "number" ? "n" : typeof cell === "bigint" ? "i" : "s"}${cell}`;
}

function untagged(item: unknown): Cell {
  if (item === null || typeof item === "boolean") return item;
  const [tag, text] = [(item as string)[0], (item as string).slice(1)];
  if (typeof text === "string") {
    if (tag === "s") return text;
    if (tag === "x") return Buffer.from(text, "base64");
    if (tag === "i") return BigInt(text);
    if (tag === "n" && !Number.isNaN(Number(text))) return Number(text);
  }
  throw new TypeError("Not a cell");
}

/** The URL-safe text for the place after a row. `order` describes the sort. */
export function encodeCursor(order: string, cells: readonly Cell[]): string {
  const payload = Buffer.from(JSON.stringify(cells.map(tagged))).toString("base64url");
  return checksum(order, payload) + payload;
}

export function decodeCursor(order: string, cursor: unknown, length: number): Cell[] {
  if (typeof cursor === "string" && cursor.length <= LONGEST_CURSOR) {
    const payload = cursor.slice(CHECKSUM_LENGTH);
    try {
      const isWhole = cursor.startsWith(checksum(order, payload));
      const cells = isWhole
        ? (JSON.parse(Buffer.from(payload, "base64url").toString()) as unknown[]).map(untagged)
        : [];
      if (cells.length === length) return cells;
    } catch {
      // Reported below, like any other damage.
    }
  }
  throw new RowcastError(
    "INVALID_CURSOR",
    'The cursor in "after" is damaged, or was made for another entity or orderBy. Pass the "next" of a page unchanged, or start again without it.',
  );
}
