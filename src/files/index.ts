export type { FileDestination } from "./destination.ts";
export { issueTable } from "./issue-table.ts";
export type { FileLimits } from "./limits.ts";
export type { FileProgress, ReadOptions, WriteOptions } from "./options.ts";
export { readRows, readTable, streamRows, tryReadRows } from "./read.ts";
export type { FileSource } from "./source.ts";
export { writeRows, writeTable } from "./write.ts";
