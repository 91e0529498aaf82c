import { aName, checkOptions, oneOf } from "../../base/options.ts";
import type { Database } from "../../database/database.ts";
import { Catalog } from "../catalog.ts";
import { qualifiedName } from "../names.ts";
import { type Member, type PulledClass, pulledClasses } from "./classes.ts";
import { stringSource } from "./identifiers.ts";

/** The options of `generateEntities`. */
export interface GenerateOptions {
  /** "define" writes `defineEntity` calls, which need no decorators. */
  readonly style?: "decorators" | "define";
  /** The schema to read, instead of the tables that a bare name reaches. */
  readonly schema?: string;
}

const LINE_WIDTH = 110;

const tableSource = ({ table }: PulledClass): string => stringSource(qualifiedName(table));
const columnField = ({ name, valueType }: Member): string => `${name}!: ${valueType};`;
const relationField = ({ name, valueType }: Member): string => `${name}?: ${valueType};`;

function classSource({ name }: PulledClass, ...groups: string[][]): string {
  const body = groups
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.map((line) => `  ${line}\n`).join(""));
  return `export class ${name} {\n${body.join("\n")}}`;
}

function decorated(decorator: string, field: string): string[] {
  return `  ${decorator} ${field}`.length > LINE_WIDTH ? [decorator, field] : [`${decorator} ${field}`];
}

function withDecorators(pulled: PulledClass): string {
  return `@entity({ table: ${tableSource(pulled)} })\n${classSource(
    pulled,
    pulled.columns.flatMap((member) => decorated(`@column(${member.source})`, columnField(member))),
    pulled.relations.flatMap((member) => decorated(`@relation(${member.source})`, relationField(member))),
  )}`;
}

function withDefineEntity(pulled: PulledClass): string {
  const { name, columns, relations } = pulled;
  const option = (key: string, members: readonly Member[]): string =>
    members.length === 0
      ? ""
      : `  ${key}: {\n${members.map((each) => `    ${each.name}: ${each.source},\n`).join("")}  },\n`;
  const options = `  table: ${tableSource(pulled)},\n${option("columns", columns)}${option("relations", relations)}`;
  return `${classSource(pulled, columns.map(columnField), relations.map(relationField))}\n\ndefineEntity(${name}, {\n${options}});`;
}

/**
 * The TypeScript source of a module with a class for each table and view, with its keys and relations.
 *
 * @example await writeFile("entities.ts", await generateEntities(db));
 */
export async function generateEntities(db: Database, options?: GenerateOptions): Promise<string> {
  checkOptions("generateEntities()", options, { style: oneOf("decorators", "define"), schema: aName });
  const catalog = await Catalog.of(db, "generateEntities()");
  const classes = pulledClasses(await catalog.tables(options?.schema));
  if (classes.length === 0) return "export {};\n";
  const kinds = new Set(classes.flatMap(({ relations }) => relations.map(({ kind }) => kind)));
  const decorators = kinds.size > 0 ? ["column", "entity", "relation"] : ["column", "entity"];
  const isDefined = options?.style === "define";
  const imports = [...kinds, ...(isDefined ? ["defineEntity"] : decorators), "t"].sort();
  const sources = classes.map(isDefined ? withDefineEntity : withDecorators);
  return `import { ${imports.join(", ")} } from "rowcast";\n\n${sources.join("\n\n")}\n`;
}
