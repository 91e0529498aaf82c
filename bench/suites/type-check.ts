// The compiler's time for a project of classes made by `entityClass`, beside the same project with decorators.
import assert from "node:assert/strict";
import { join } from "node:path";
import ts from "typescript";
import { compare, sized } from "../measure.ts";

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
