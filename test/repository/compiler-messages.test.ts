import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import ts from "typescript";
import { expect, test } from "vitest";
import { PACKAGE_ROOT } from "../cli/run.ts";
import { temporaryFolder } from "../support/temporary.ts";

const ENTITIES = `
import { belongsTo, column, type Database, entityClass, hasMany, type KeyOf, type NewRow, op, relation, t } from "rowcast";
export class Film extends entityClass({
  columns: { id: t.int().key().generated(), title: t.text(), note: t.text().nullable() },
  relations: { rentals: hasMany(() => Rental, "filmId") },
}) {
  get shouted() { return this.title.toUpperCase(); }
}
export class Rental extends entityClass({
  columns: { filmId: t.int().key().references(() => Film), day: t.date().key() },
  relations: { film: belongsTo(() => Film, "filmId") },
}) {}
export class Sequel extends entityClass(Film, { columns: { part: t.int() } }) {}
export class Album {
  @column(t.int().key()) id!: number;
  @column(t.text()) title!: string;
  @relation(hasMany(() => Rental, "filmId")) rentals?: Rental[];
}
export const link = belongsTo(() => Album, "albumId");
declare global { interface AbortSignal { readonly aborted: boolean } }
declare const db: Database;
export const films = db.repository(Film);
export const albums = db.repository(Album);
`;

// biome-ignore format: a table of calls, and what the first line of each error must hold
const MISTAKES = [
  ["films.insert({})", "title: string"],
  ['films.get("abc")', "'string' is not assignable to parameter of type 'number'"],
  ['films.insert({ title: "", shouted: "" })', "'shouted' does not exist"],
  ["films.update(1, { rentals: [] })", "'rentals' does not exist"],
  ['films.find({ select: ["rentals"] })', `'"rentals"' is not assignable to type '"id" | "title" | "note"'`],
  ...["films", "albums"].flatMap((repository) => [
    [`${repository}.find({ where: { id: 1, titel: "" } })`, "titel is not known here"],
    [`${repository}.find({ where: { titel: "" } })`, "'titel' does not exist"],
    [`${repository}.find({ limit: 1, ofset: 1 })`, "ofset is not known here"],
    [`${repository}.find({ where: { id: "1" } })`, "Type 'string' is not assignable"],
    [`${repository}.find({ orderBy: { id: "up" } })`, `'{ id: "up"; }' is not assignable to type 'OrderBy<`],
    [`${repository}.find({ include: { rentls: true } })`, "'rentls' does not exist"],
    [`${repository}.find({ where: { rentals: op.some({ day: "", dya: "" }) } })`, "dya"],
    [`${repository}.update(1, { titel: "" })`, "'titel' does not exist"],
  ]),
];

// biome-ignore format: a table of values, and their types as a hover shows them
const HOVERS = [
  ["null! as NewRow<Film>", "{ title: string; id?: number | undefined; note?: string | null | undefined; }"],
  ["null! as KeyOf<Rental>", "{ filmId: number; day: string; }"],
  ["await films.find()", "Film[]"],
  ["await albums.page({ limit: 1 })", "Page<Album>"],
  ['await films.get(1, { select: ["note"] })', "{ note: string | null; } | null"],
  ['await albums.find({ select: ["id", "title"] })', "{ id: number; title: string; }[]"],
  ["await films.find({ include: { rentals: true } })", "({ rentals: Rental[]; } & Film)[]"],
  ['await albums.find({ include: { rentals: { select: ["day"] } } })', "({ rentals: { day: string; }[]; } & { id: number; title: string; })[]"],
];

/** Checks one program that holds all of the above, against the built package. */
function compile() {
  const folder = temporaryFolder();
  mkdirSync(join(folder, "node_modules"));
  symlinkSync(PACKAGE_ROOT, join(folder, "node_modules", "rowcast"), "junction");
  const path = join(folder, "program.mts");
  const lines = [
    ...ENTITIES.split("\n"),
    ...MISTAKES.map(([call]) => `${call};`),
    ...HOVERS.map(([value], at) => `const hover${at} = ${value};`),
  ];
  writeFileSync(path, lines.join("\n"));
  const program = ts.createProgram([path], {
    strict: true,
    declaration: true,
    skipLibCheck: true,
    target: ts.ScriptTarget.ES2022,
    module: ts.ModuleKind.NodeNext,
    lib: ["lib.es2022.d.ts"],
    types: [],
  });
  const file = program.getSourceFile(path);
  const checker = program.getTypeChecker();
  const textOf = ({ messageText }) => ts.flattenDiagnosticMessageText(messageText, "\n");
  const callOf = ({ start }) => lines[file.getLineAndCharacterOfPosition(start).line].slice(0, -1);
  const errors = new Map(program.getSemanticDiagnostics(file).map((each) => [callOf(each), textOf(each)]));
  const declarationErrors = program.getDeclarationDiagnostics(file).map(textOf);
  const hovers = file.statements
    .slice(-HOVERS.length)
    .map(({ declarationList }) => checker.getTypeAtLocation(declarationList.declarations[0].name))
    .map((type) => checker.typeToString(type));
  return { errors, declarationErrors, hovers };
}

test("a hover shows the resulting shape, and a mistake gives a short error whose first line names it", () => {
  const { errors, declarationErrors, hovers } = compile();
  expect.soft([...errors.keys()]).toEqual(MISTAKES.map(([call]) => call));
  expect.soft(declarationErrors).toEqual([]);
  expect.soft(hovers).toEqual(HOVERS.map(([, shown]) => shown));
  for (const [call, named] of MISTAKES) {
    const [first] = errors.get(call).split("\n");
    expect.soft(first, call).toContain(named);
    expect.soft(first.length, first).toBeLessThan(300);
  }
});
