import { looseName } from "../base/names.ts";
import { show } from "../base/show.ts";
import { type FileInspection, type InspectedColumn, inspectFile } from "../files/inspect/inspect.ts";
import { freeName } from "../schema/names.ts";
import { classNameFor, propertyNameFor, stringSource } from "../schema/pull/identifiers.ts";
import { DataTable } from "../table/data-table.ts";
import { printable } from "../table/render.ts";
import { usageError, Verdict } from "./exit.ts";
import { emit, whileRead } from "./output.ts";
import { noteText, type ReadFlags, readOptions, sourceOf, tellNote } from "./read-flags.ts";
import { counted } from "./wording.ts";

export interface InspectFlags extends ReadFlags {
  readonly class?: string;
  readonly json?: boolean;
}

function sizesOf({ precision, scale }: InspectedColumn): string {
  return precision === undefined ? "" : `${precision}, ${scale}`;
}

function summary({ format, encoding, delimiter, sheet, headerLine, rows, columns }: FileInspection): string {
  const facts = [
    format,
    encoding,
    delimiter && `delimiter ${show(delimiter)}`,
    sheet && `sheet ${show(sheet)}`,
    headerLine === undefined ? format !== "jsonl" && "no header" : `header on line ${headerLine}`,
    counted(rows, "row"),
  ];
  const table = new DataTable(
    ["Column", "Type", "Nullable", "Samples"],
    columns.map((column) => [
      column.name,
      column.precision === undefined ? column.type : `${column.type}(${sizesOf(column)})`,
      column.nullable ? "yes" : "no",
      column.samples.join(" | "),
    ]),
  );
  return `${facts.filter(Boolean).join(", ")}\n\n${table.toString()}\n`;
}

/** An entity's source. Headings reach it only as string literals. */
function classSource(name: string, { columns }: FileInspection, options: object): string {
  const properties = new Set<string>();
  const lines = columns.map((column) => {
    const property = freeName(propertyNameFor(column.name), (each) => properties.has(looseName(each)));
    properties.add(looseName(property));
    const modifiers = [
      column.nullable ? ".nullable()" : "",
      property === column.name ? "" : `.named(${stringSource(column.name)})`,
      column.position === undefined ? "" : `.at(${column.position})`,
    ];
    return `    ${property}: t.${column.type}(${sizesOf(column)})${modifiers.join("")},\n`;
  });
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  const usage =
    given.length === 0
      ? ""
      : `// Read the file with the options ${JSON.stringify(Object.fromEntries(given)).replace(/[\u2028\u2029]/g, " ")}.\n`;
  return `import { entityClass, t } from "rowcast";\n\n${usage}export class ${name} extends entityClass({\n  columns: {\n${lines.join("")}  },\n}) {}\n`;
}

export async function inspect(path: string, flags: InspectFlags): Promise<void> {
  const name = flags.class;
  if (
    name !== undefined &&
    !(/^\p{Lu}[\p{ID_Continue}$]*$/u.test(name) && !(name in globalThis && classNameFor(name) !== name))
  )
    throw usageError(`--class needs a name for a class, such as ${classNameFor(name)}, got ${show(name)}.`);
  const options = readOptions(flags);
  const found = await inspectFile(sourceOf(path), options);
  if (flags.json) return void (await whileRead(emit(`${JSON.stringify(found, null, 2)}\n`)));
  if (name === undefined) {
    const notes = found.notes.map((note) => `${printable(noteText(note))}\n`).join("");
    return void (await whileRead(emit(summary(found) + (notes && `\n${notes}`))));
  }
  for (const note of found.notes) tellNote(note);
  if (found.columns.length === 0) throw new Verdict("The file has no columns to make a class from.");
  await whileRead(
    emit(
      classSource(name, found, { ...options, onProgress: undefined, limits: flags.limit && options.limits }),
    ),
  );
}
