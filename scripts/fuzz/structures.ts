import assert from "node:assert/strict";
import { type ColumnType, t } from "../../src/index.ts";
import { getPath, setPath } from "../../src/reflect/index.ts";
import { extendPath, parsePath } from "../../src/reflect/paths/path-syntax.ts";
import { readCell } from "./cells.ts";
import { type Target, unlessRefused } from "./target.ts";

const BUILT_INS = [Object.prototype, Array.prototype, Object.prototype.toString];

function builtInMembers(): number {
  return BUILT_INS.flatMap(Reflect.ownKeys).length;
}

export const PATHS: Target = {
  name: "paths",
  samples: ["a.b[0].c", 'a["x.y"][1]', "a.b.0.c", "list[2]", "list.length", "toString.a", '["\\u0061"].b'],
  pieces: [...'.[]"*-019abc', '["', '"]', "[0]", ".a", "[999999999]", "prototype", "length", "\\u005f"],
  run(path) {
    const before = builtInMembers();
    const data = { a: { b: [{ c: 1 }], "x.y": [1, 2] }, list: [1, 2] };
    unlessRefused(() => getPath(data, path));
    unlessRefused(() => setPath(data, path, 1));
    assert.equal(builtInMembers(), before, "A built-in object was changed.");
    const steps = parsePath(path);
    assert.deepEqual(parsePath(steps.reduce<string>(extendPath, "")), steps);
  },
};

const STRUCTURED: ColumnType<unknown, false>[] = [
  t.list(t.text().nullable()),
  t.list(t.list(t.bigint())),
  t.json(),
];

export const LISTS_AND_JSON: Target = {
  name: "lists and JSON",
  samples: ['{1,NULL,"a\\"b"}', "{{1,2},{3,4}}", "[0:1]={1,2}", '[1,null,"a"]', '{"a":[1.5e3,{"b":"\\n"}]}'],
  pieces: [...'{}[]",:\\.-e01a', "null", "NULL", "9007199254740993", '"a":', "\\u00", "\\x"],
  run(text) {
    for (const type of STRUCTURED) readCell(type, text);
  },
};
