// What `entityClass` costs beside the other ways to declare a class: to read rows, and to type-check.
import assert from "node:assert/strict";
import { join } from "node:path";
import { DataTable, entityClass, mapRows } from "rowcast";
import ts from "typescript";
import { definitionOf } from "../contenders/declarations.ts";
import { entityOf } from "../contenders/rowcast.ts";
import { compare, sized } from "../measure.ts";
import { MADE_UP, rowsOf } from "../workloads/made-up.ts";
import { sqliteWith } from "../workloads/on-sqlite.ts";
import { digestOf, selectOf } from "../workloads/workload.ts";

for (const workload of MADE_UP) {
  const select = sqliteWith(workload).prepare<[], never[]>(selectOf(workload)).raw();
  const table = new DataTable(
    select.columns().map(({ name }) => name),
    select.all(),
  );
  const defined = entityOf(workload);
  class Extended extends entityClass(definitionOf(workload)) {}
  const outcome = (items: unknown) => digestOf(workload, items);
  await compare({
    title: `mapRows into an entityClass: ${rowsOf(workload)}`,
    target: 1.05,
    sides: [
      { name: "defineEntity", run: () => mapRows(defined, table), outcome },
      { name: "rowcast", run: () => mapRows(Extended, table), outcome },
    ],
  });
}

const CLASSES = sized(200);
const COLUMNS = [
  ["id", "t.int().key().generated()", "number"],
  ["parentId", "t.int().references(() => PARENT)", "number"],
  ["name", "t.text(80)", "string"],
  ["note", "t.text().nullable()", "string | null"],
  ["price", "t.decimal(10, 2)", "string"],
  ["state", 't.enum(["new", "old"]).default("new")', '"new" | "old"'],
  ["active", "t.boolean().default(true)", "boolean"],
  ["created", "t.datetime().createdAt()", "Date"],
];

const RELATIONS = `{
  @relation(belongsTo(() => PARENT, "parentId")) parent?: PARENT;
  @relation(hasMany(() => CHILD, "parentId")) children?: CHILD[];`;

const DECORATED = `export class SELF ${RELATIONS}
  ${COLUMNS.map(([name, type, value]) => `@column(${type}) ${name}!: ${value};`).join("\n")}
}`;

const EXTENDED = `export class SELF extends entityClass({
  columns: { ${COLUMNS.map(([name, type]) => `${name}: ${type}`).join(", ")} },
}) ${RELATIONS}
}`;

const CALLS = `export async function useSELF(db: Database): Promise<string | undefined> {
  const repository = db.repository(SELF);
  const { id } = await repository.insert({ parentId: 1, name: "a", price: "1" });
  await repository.update(id, { note: null });
  const found = await repository.find({ where: { id: op.gt(1) }, orderBy: { name: "asc" }, include: { children: true } });
  return found[0]?.children[0]?.name;
}`;

/** The classes form a ring, in which each refers to both of its neighbours. Every fifth is used in calls. */
function projectOf(declaration: string): string {
  const nameOf = (at: number): string => `Entity${(at + CLASSES) % CLASSES}`;
  const classes = Array.from({ length: CLASSES }, (_, at) =>
    `${declaration}\n${at % 5 === 0 ? CALLS : ""}`
      .replaceAll("SELF", nameOf(at))
      .replaceAll("PARENT", nameOf(at - 1))
      .replaceAll("CHILD", nameOf(at + 1)),
  );
  return `import { belongsTo, column, type Database, entityClass, hasMany, op, relation, t } from "rowcast";
declare global { interface AbortSignal { readonly aborted: boolean } }
${classes.join("\n")}`;
}

/** Parses, binds and checks a module, and gives its number of errors, which must be none. The libraries are parsed once, so they flatter neither side. */
function checkerOf(source: string): () => number {
  const path = join(import.meta.dirname, "../../project.mts").replaceAll("\\", "/");
  const target = ts.ScriptTarget.ES2022;
  const options = {
    strict: true,
    target,
    module: ts.ModuleKind.NodeNext,
    lib: ["lib.es2022.d.ts"],
    types: [],
  };
  const host = ts.createCompilerHost(options);
  const { getSourceFile } = host;
  const libraries = new Map<string, ts.SourceFile | undefined>();
  host.getSourceFile = (name, version) => {
    if (name === path) return ts.createSourceFile(name, source, version);
    if (!libraries.has(name)) libraries.set(name, getSourceFile(name, version));
    return libraries.get(name);
  };
  return () => {
    const program = ts.createProgram([path], options, host);
    const errors = program.getSemanticDiagnostics(program.getSourceFile(path));
    assert.equal(errors[0]?.messageText, undefined);
    return errors.length;
  };
}

await compare({
  title: `Type-check ${CLASSES} classes made by entityClass, with relations and calls`,
  target: 2,
  rounds: 2,
  sides: [
    { name: "decorators", run: checkerOf(projectOf(DECORATED)) },
    { name: "rowcast", run: checkerOf(projectOf(EXTENDED)) },
  ],
});
