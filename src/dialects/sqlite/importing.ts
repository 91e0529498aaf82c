import { floatCodec } from "../../columns/numbers.ts";
import type { ImportDialect } from "../../import/import-dialect.ts";
import { bulkByValues } from "../../query/standard-sql.ts";
import type { SqliteColumn } from "./queries/catalog.ts";

/** A double holds every decimal of this many digits. */
const EXACT_DIGITS = 15;
/** More than `insertMany` sends: under a signal each statement also pays for a wait that can be cancelled. */
const PARAMETERS_PER_INSERT = 2000;

export const importing: ImportDialect = {
  blamesRow: (cause) =>
    /^SQLITE_(CONSTRAINT|MISMATCH|TOOBIG)/.test(String((cause as { code?: unknown })?.code)),

  bulkInsert(dialect, insert) {
    const bulk = bulkByValues(dialect, insert, PARAMETERS_PER_INSERT);
    return { ...bulk, statement: (values, rows) => ({ ...bulk.statement(values, rows), isNative: true }) };
  },

  // A numeric column turns a decimal into a number. Only for a long one must the digits be compared.
  quickStore(type, column) {
    const { affinity } = column as SqliteColumn;
    if (type.spec.codec.name !== "decimal" || affinity === "text" || affinity === "blob") return undefined;
    return (digits: string) => (digits.length <= EXACT_DIGITS ? floatCodec.read(digits) : digits);
  },
};
