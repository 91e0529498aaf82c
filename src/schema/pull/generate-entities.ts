import { aName, checkOptions, oneOf } from "../../base/options.ts";
import type { Database } from "../../database/database.ts";
import { Catalog } from "../catalog.ts";
import { qualifiedName } from "../names.ts";
import { type Member, type PulledClass, pulledClasses } from "./classes.ts";
import { stringSource } from "./identifiers.ts";

/** The options of `generateEntities`. */
export interface GenerateOptions {
  /** "class" extends `entityClass`, and states each type once. "define" writes `defineEntity` calls, which need no decorators. */
  readonly style?: "decorators" | "define" | "class";
  /** The schema to read, instead of the tables that a bare name reaches. */
  readonly schema?: string;
}

const LINE_WIDTH = 110;

const tableSource = ({ table }: PulledClass): string => stringSource(qualifiedName(table));
const columnField = ({ name, valueType }: Member): string => `${name}!: ${valueType};`;
const relationField = ({ name, valueType }: Member): string => `${name}?: ${valueType};`;

function classBody(...groups: string[][]): string {
  const body = groups
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.map((line) => `  ${line}\n`).join(""));
  return body.length === 0 ? "{}" : `{\n${body.join("\n")}}`;
}

function decorated(decorator: string, field: string): string[] {
  return `  ${decorator} ${field}`.length > LINE_WIDTH ? [decorator, field] : [`${decorator} ${field}`];
}

function decoratedRelations({ relations }: PulledClass): string[] {
  return relations.flatMap((member) => decorated(`@relation(${member.source})`, relationField(member)));
}

function definitionSource(pulled: PulledClass, relations: readonly Member[]): string {
  const option = (key: string, members: readonly Member[]): string =>
    members.length === 0
      ? ""
      : `  ${key}: {\n${members.map((each) => `    ${each.name}: ${each.source},\n`).join("")}  },\n`;
  return `{\n  table: ${tableSource(pulled)},\n${option("columns", pulled.columns)}${option("relations", relations)}}`;
}

function withDecorators(pulled: PulledClass): string {
  return `@entity({ table: ${tableSource(pulled)} })\nexport class ${pulled.name} ${classBody(
    pulled.columns.flatMap((member) => decorated(`@column(${member.source})`, columnField(member))),
    decoratedRelations(pulled),
  )}`;
}

function withDefineEntity(pulled: PulledClass): string {
  const { name, columns, relations } = pulled;
  const body = classBody(columns.map(columnField), relations.map(relationField));
  return `export class ${name} ${body}\n\ndefineEntity(${name}, ${definitionSource(pulled, relations)});`;
}

function withEntityClass(pulled: PulledClass): string {
  const base = `entityClass(${definitionSource(pulled, [])})`;
  return `export class ${pulled.name} extends ${base} ${classBody(decoratedRelations(pulled))}`;
}

/** How each style writes a class, and what it imports for columns and for relations. */
const STYLES = {
  decorators: { write: withDecorators, forColumns: ["column", "entity"], forRelations: ["relation"] },
  define: { write: withDefineEntity, forColumns: ["defineEntity"], forRelations: [] },
  class: { write: withEntityClass, forColumns: ["entityClass"], forRelations: ["relation"] },
};

/**
 * The TypeScript source of a module with a class for each table and view, with its keys and relations.
 *
 * @example await writeFile("entities.ts", await generateEntities(db));
 */
export async function generateEntities(db: Database, options?: GenerateOptions): Promise<string> {
  checkOptions("generateEntities()", options, { style: oneOf(...Object.keys(STYLES)), schema: aName });
  const catalog = await Catalog.of(db, "generateEntities()");
  const classes = pulledClasses(await catalog.tables(options?.schema));
  if (classes.length === 0) return "export {};\n";
  const kinds = new Set(classes.flatMap(({ relations }) => relations.map(({ kind }) => kind)));
  const { write, forColumns, forRelations } = STYLES[options?.style ?? "decorators"];
  const imports = [...kinds, ...forColumns, ...(kinds.size > 0 ? forRelations : []), "t"].sort();
  const sources = classes.map(write);
  return `import { ${imports.join(", ")} } from "rowcast";\n\n${sources.join("\n\n")}\n`;
}
