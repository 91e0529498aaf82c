import type { ImportDialect } from "../../import/import-dialect.ts";
import type { SqliteColumn } from "./queries/catalog.ts";

/** A double holds every decimal of this many digits. */
const EXACT_DIGITS = 15;

export const importing: ImportDialect = {
  blamesRow: (cause) =>
    /^SQLITE_(CONSTRAINT|MISMATCH|TOOBIG)/.test(String((cause as { code?: unknown })?.code)),

  // A numeric column turns a decimal into a number. Only for a long one must the digits be compared.
  quickStore(type, column) {
    const { affinity } = column as SqliteColumn;
    if (type.spec.codec.name !== "decimal" || affinity === "text" || affinity === "blob") return undefined;
    return (digits: string) => (digits.length <= EXACT_DIGITS ? Number(digits) : digits);
  },
};
