import type { DriverRules, PlainValue } from "../database-dialect.ts";
import { translateError } from "./errors.ts";
import { exactSum, SUM_FUNCTION } from "./queries/expressions.ts";
import { SORT_KEY_FUNCTION, sortKey } from "./queries/sort-keys.ts";
import { nativeValue } from "./values.ts";

export const sqliteDriving: DriverRules = {
  // The write lock is taken at once: a read that later becomes a write fails without waiting.
  beginSql: ({ readOnly }) => (readOnly ? ["begin deferred", "pragma query_only = on"] : ["begin immediate"]),
  afterEndSql: async ({ readOnly }, ask) =>
    readOnly ? [`pragma query_only = ${await ask("pragma query_only")}`] : [],
  functions: { [SORT_KEY_FUNCTION]: sortKey, [SUM_FUNCTION]: exactSum },
  plainValues: ({ values }) => ({ values: values.map(nativeValue) as PlainValue[] }),
  translateError: (error, { text }) => translateError(error, text),
};
