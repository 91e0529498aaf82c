export { importFile } from "./import-file.ts";
export type { ImportIssue, ImportNote, ImportOptions, ImportResult } from "./options.ts";
