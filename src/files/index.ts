export { type FileInspection, type InspectedColumn, inspectFile } from "./inspect/inspect.ts";
export { issueTable } from "./issue-table.ts";
export type { FileLimits } from "./limits.ts";
export type { FileNote } from "./notes.ts";
export type { FileProgress, ReadOptions, WriteOptions } from "./options.ts";
export { readRows, readTable, streamRows, tryReadRows } from "./reading/read.ts";
export type { FileSource } from "./reading/source.ts";
export type { FileDestination } from "./writing/destination.ts";
export { writeRows, writeTable } from "./writing/write.ts";
