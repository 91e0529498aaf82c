import type { ImportDialect } from "../../import/import-dialect.ts";

export const importing: ImportDialect = {
  blamesRow: (cause) =>
    /^SQLITE_(CONSTRAINT|MISMATCH|TOOBIG)/.test(String((cause as { code?: unknown })?.code)),
};
