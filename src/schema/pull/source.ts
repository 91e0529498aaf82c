import { freeName, qualifiedName } from "../names.ts";
import type { Member, PulledClass } from "./classes.ts";
import { checkSources, indexComments, indexSources } from "./declarations.ts";
import { stringSource } from "./identifiers.ts";

const LINE_WIDTH = 110;

const indented = (lines: readonly string[]): string => lines.map((line) => `  ${line}\n`).join("");
const commentOn = ({ comment }: Member): string[] => (comment === undefined ? [] : [`// ${comment}`]);
const columnField = ({ name, valueType }: Member): string => `${name}!: ${valueType};`;
const relationField = ({ name, valueType }: Member): string => `${name}?: ${valueType};`;

function classBody(...groups: string[][]): string {
  const body = groups.filter((lines) => lines.length > 0).map(indented);
  return body.length === 0 ? "{}" : `{\n${body.join("\n")}}`;
}

function decorated(decorator: string, field: string): string[] {
  return `  ${decorator} ${field}`.length > LINE_WIDTH ? [decorator, field] : [`${decorator} ${field}`];
}

function decoratedRelations({ relations }: PulledClass): string[] {
  return relations.flatMap((member) => decorated(`@relation(${member.source})`, relationField(member)));
}

/** The entity's options, with these members among them. */
function optionsSource(
  { table, properties }: PulledClass,
  columns: readonly Member[],
  relations: readonly Member[],
): string {
  const option = (opening: string, lines: readonly string[], closing: string): string[] =>
    lines.length === 0 ? [] : [opening, ...lines.map((line) => `  ${line}`), closing];
  const entry = (member: Member): string[] => [...commentOn(member), `${member.name}: ${member.source},`];
  const name = `table: ${stringSource(qualifiedName(table))}`;
  const rest = [
    ...option("columns: {", columns.flatMap(entry), "},"),
    ...option("relations: {", relations.flatMap(entry), "},"),
    ...option(
      "indexes: [",
      indexSources(table, properties).map((index) => `${index},`),
      "],",
    ),
    ...option(
      "checks: {",
      checkSources(table).map((check) => `${check},`),
      "},",
    ),
  ];
  return rest.length === 0 ? `{ ${name} }` : `{\n${indented([`${name},`, ...rest])}}`;
}

function withDecorators(pulled: PulledClass): string {
  return `@entity(${optionsSource(pulled, [], [])})\nexport class ${pulled.name} ${classBody(
    pulled.columns.flatMap((member) => [
      ...commentOn(member),
      ...decorated(`@column(${member.source})`, columnField(member)),
    ]),
    decoratedRelations(pulled),
  )}`;
}

function withDefineEntity(pulled: PulledClass): string {
  const { name, columns, relations } = pulled;
  const body = classBody(columns.map(columnField), relations.map(relationField));
  return `export class ${name} ${body}\n\ndefineEntity(${name}, ${optionsSource(pulled, columns, relations)});`;
}

function withEntityClass(pulled: PulledClass): string {
  const base = `entityClass(${optionsSource(pulled, pulled.columns, [])})`;
  return `export class ${pulled.name} extends ${base} ${classBody(decoratedRelations(pulled))}`;
}

/** How each style writes a class, and what it imports for columns and for relations. */
export const STYLES = {
  decorators: { write: withDecorators, forColumns: ["column", "entity"], forRelations: ["relation"] },
  define: { write: withDefineEntity, forColumns: ["defineEntity"], forRelations: [] },
  class: { write: withEntityClass, forColumns: ["entityClass"], forRelations: ["relation"] },
};
export type Style = keyof typeof STYLES;

/** A module of these classes. `imports` are the lines that bring in the other classes that they name. */
export function moduleSource(
  classes: readonly PulledClass[],
  style: Style = "decorators",
  imports: readonly string[] = [],
): string {
  if (classes.length === 0) return "export {};\n";
  const kinds = new Set(classes.flatMap(({ relations }) => relations.map(({ kind }) => kind)));
  const { write, forColumns, forRelations } = STYLES[style];
  const names = [...kinds, ...forColumns, ...(kinds.size > 0 ? forRelations : []), "t"].sort();
  const head = [`import { ${names.join(", ")} } from "rowcast";`, ...imports].join("\n");
  const sources = classes.map((each) =>
    [...indexComments(each.table).map((text) => `// ${text}`), write(each)].join("\n"),
  );
  return `${[head, ...sources].join("\n\n")}\n`;
}

/** A module for each class, and an index that exports them all, by their files' names. */
export function folderSources(classes: readonly PulledClass[], style?: Style): Map<string, string> {
  // Many file systems ignore case, and Windows keeps the names of devices for itself.
  const taken = new Set(["index", "con", "prn", "aux", "nul"]);
  const stems = new Map<PulledClass, string>();
  for (const pulled of classes) {
    const stem = freeName(pulled.name, (each) => taken.has(each.toLowerCase()));
    taken.add(stem.toLowerCase());
    stems.set(pulled, stem);
  }
  const lines = (verb: string, named: readonly PulledClass[]): string[] =>
    named.map((each) => `${verb} { ${each.name} } from "./${stems.get(each)}.js";`).sort();
  const files = new Map<string, string>();
  for (const [pulled, stem] of stems) {
    // A `.references()` always comes with a relation to the same class.
    const others = [...new Set(pulled.relations.map(({ target }) => target))].filter(
      (each) => each !== pulled,
    );
    files.set(`${stem}.ts`, moduleSource([pulled], style, lines("import", others)));
  }
  return files.set("index.ts", `${lines("export", classes).join("\n") || "export {};"}\n`);
}
