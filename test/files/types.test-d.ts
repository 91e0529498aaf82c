import { type Issue, t } from "rowcast";
import { readRows, streamRows, tryReadRows, writeRows } from "rowcast/files";
import { expectTypeOf } from "vitest";

const shape = { id: t.int(), note: t.text().nullable() };
type Row = { id: number; note: string | null };

expectTypeOf(readRows(shape, "a.csv")).resolves.toEqualTypeOf<Row[]>();
expectTypeOf(streamRows(shape, "a.csv")).toExtend<AsyncIterable<Row>>();
expectTypeOf(tryReadRows(shape, "a.csv")).resolves.toExtend<{ items: Row[]; issues: Issue[] }>();
void writeRows(shape, streamRows(shape, process.stdin), process.stdout);
// @ts-expect-error: the items must fit the target
void writeRows(shape, [{ id: "1", note: null }], "a.csv");
// @ts-expect-error: there is no such order
void readRows(shape, "a.csv", { dateOrder: "ydm" });
