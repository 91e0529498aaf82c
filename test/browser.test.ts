import { runInNewContext } from "node:vm";
import { build } from "esbuild";
import * as onNode from "rowcast";
import { expect, test } from "vitest";
import { PACKAGE_ROOT } from "./cli/run.ts";

/** Bundles a program for the browser, and runs it with the language's own globals only: no Buffer, no process. */
async function inBrowser(contents: string) {
  const { outputFiles } = await build({
    stdin: { contents, loader: "ts", resolveDir: PACKAGE_ROOT },
    tsconfigRaw: {},
    bundle: true,
    platform: "browser",
    target: "es2022",
    globalName: "program",
    write: false,
  });
  const code = outputFiles[0].text;
  expect(code).not.toMatch(/["']node:/);
  const result = await runInNewContext(`${code}; program.default`);
  return JSON.parse(JSON.stringify(result, (_, value) => (typeof value === "bigint" ? `${value}n` : value)));
}

const UUID = "000102ff-0405-0607-0809-0a0b0c0d0e0f";
/** For each column type: its declaration, a cell, and the value as it comes out of `inBrowser`. */
const TYPES = {
  text: ["t.text()", '"é"', "é"],
  int: ["t.int()", '"12"', 12],
  bigint: ["t.bigint()", '"9007199254740993"', "9007199254740993n"],
  float: ["t.float()", '"1.5"', 1.5],
  decimal: ["t.decimal(8, 2)", '"1.5"', "1.50"],
  boolean: ["t.boolean()", '"true"', true],
  date: ["t.date()", '"2024-02-29"', "2024-02-29"],
  time: ["t.time()", '"09:30:00"', "09:30:00"],
  datetime: ["t.datetime()", '"2024-03-10T09:30:00+01:00"', "2024-03-10T08:30:00.000Z"],
  timestamp: ["t.timestamp()", '"2024-03-10T09:30:00.123456Z"', "2024-03-10T09:30:00.123456Z"],
  bytes: ["t.bytes()", '"\\\\x00Ff10"', { 0: 0, 1: 255, 2: 16 }],
  uuid: ["t.uuid()", "Uint8Array.of(0, 1, 2, 255, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15)", UUID],
  enum: ['t.enum(["a", "b"])', '"b"', "b"],
  json: ["t.json()", `'{"a":[1]}'`, { a: [1] }],
  list: ["t.list(t.int())", '"[1,2]"', [1, 2]],
  unknown: ["t.unknown()", "7", 7],
  custom: [
    "t.custom({ read: (text) => text.split('/'), write: (parts) => parts.join('/') })",
    '"a/b"',
    ["a", "b"],
  ],
  embedded: ["t.embedded(Point)", `'{"x":"1"}'`, { x: 1 }],
};

test("every column type maps in a browser", async () => {
  expect(Object.keys(TYPES).sort()).toEqual(Object.keys(onNode.t).sort());
  const types = Object.entries(TYPES);
  const mapped = await inBrowser(`
    import { column, mapRows, t } from "rowcast";
    class Point { @column(t.int()) x; }
    class Row { ${types.map(([name, [type]]) => `@column(${type}) ${name};`).join("\n")} }
    export default mapRows(Row, [{ ${types.map(([name, [, cell]]) => `${name}: ${cell}`)} }])[0];`);
  expect(mapped).toEqual(Object.fromEntries(types.map(([name, [, , value]]) => [name, value])));
});

test("a browser gets the same names, bad cells are named, and connect says why it cannot work", async () => {
  const outcome = await inBrowser(`
    import * as rowcast from "rowcast";
    import { toZod } from "rowcast/zod";
    const { connect, mapRows, t, toTable, tryMapRows } = rowcast;
    const files = mapRows({ data: t.bytes() }, [{ data: Uint8Array.of(1, 171) }]);
    export default connect(":memory:").catch(({ code, message }) => ({
      code,
      message,
      names: Object.keys(rowcast).sort(),
      table: String(toTable({ data: t.bytes() }, files)),
      parsed: toZod({ id: t.int() }).parse({ id: 1 }),
      issues: tryMapRows({ id: t.uuid() }, [{ id: Uint8Array.of(1) }]).issues.map(({ row, column }) => [row, column]),
    }));`);
  expect(outcome).toEqual({
    code: "UNSUPPORTED",
    message: expect.stringContaining("connect() cannot work in a browser"),
    names: Object.keys(onNode).sort(),
    table: expect.stringContaining("\\x01ab"),
    parsed: { id: 1 },
    issues: [[0, "id"]],
  });
});
