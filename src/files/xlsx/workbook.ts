import { posix } from "node:path";
import type { Limits } from "../limits.ts";
import { malformed } from "../reading/format.ts";
import { type Archive, damaged } from "./archive.ts";
import { CellText, unescapeText } from "./cell-text.ts";
import { type NumberFormat, numberFormatOf } from "./number-format.ts";

export interface Sheet {
  readonly name: string;
  /** Undefined for a sheet that is only a chart. */
  readonly part: string | undefined;
  readonly isHidden: boolean;
}

/** All that a sheet's cells refer to. */
export interface Workbook {
  readonly sheets: readonly Sheet[];
  readonly is1904: boolean;
  /** It asks to have all its formulas calculated when it is opened. */
  readonly isUncalculated: boolean;
  readonly sharedTexts: readonly string[];
  /** By a cell's style. */
  readonly formats: readonly NumberFormat[];
}

interface Relationship {
  readonly id: string;
  /** The last word of its type, which is all that the strict and the transitional format share. */
  readonly type: string;
  readonly part: string;
}

export async function relationshipsOf(archive: Archive, part: string): Promise<Relationship[]> {
  const folder = posix.dirname(part);
  const list = posix.join(folder, "_rels", `${posix.basename(part)}.rels`);
  const relationships: Relationship[] = [];
  if (archive.sizeOf(list) === undefined) return relationships;
  await archive.load(list, {
    open(name, { Id = "", Type = "", Target = "" }) {
      if (name !== "Relationship") return;
      const target = posix.resolve("/", folder, Target.replaceAll("\\", "/")).slice(1);
      relationships.push({ id: Id, type: posix.basename(Type), part: target });
    },
  });
  return relationships;
}

async function readSharedTexts(
  archive: Archive,
  part: string | undefined,
  limits: Limits,
): Promise<string[]> {
  const texts: string[] = [];
  if (part === undefined) return texts;
  const text = new CellText(limits, () => "A cell of the workbook");
  await archive.load(part, {
    open: (name) => text.open(name),
    text: text.add,
    close(name) {
      text.close(name);
      if (name === "si") texts.push(unescapeText(text.take() ?? ""));
    },
  });
  return texts;
}

/** Excel's own limit is 65,490. */
const MOST_STYLES = 1_000_000;

async function readFormats(archive: Archive, part: string | undefined): Promise<NumberFormat[]> {
  if (part === undefined) return [];
  const codes = new Map<number, string | undefined>();
  const ids: number[] = [];
  // Named styles and conditional formats have the same elements, in other lists.
  let list = "";
  await archive.load(part, {
    open(name, { numFmtId = "0", formatCode }) {
      if (name === "numFmts" || name === "cellXfs") list = name;
      else if (name === "numFmt" && list === "numFmts") codes.set(Number(numFmtId), formatCode);
      else if (name === "xf" && list === "cellXfs") ids.push(Number(numFmtId));
      if (ids.length + codes.size > MOST_STYLES) throw damaged(`it has more than ${MOST_STYLES} styles`);
    },
    close(name) {
      if (name === list) list = "";
    },
  });
  return ids.map((id) => numberFormatOf(id, codes.get(id)));
}

function isTrue(attribute: string | undefined): boolean {
  return attribute === "1" || attribute === "true";
}

function notAWorkbook(archive: Archive, part: string): Error {
  if (part.endsWith(".bin")) return malformed("is a binary .xlsb workbook. Save it as .xlsx or CSV.");
  if (archive.sizeOf("content.xml") !== undefined)
    return malformed("is an OpenDocument file (.ods). Save it as .xlsx or CSV.");
  return malformed(
    "is a zip archive, but not an xlsx workbook. Unpack it, or save the data as .xlsx or CSV.",
  );
}

export async function readWorkbook(archive: Archive, limits: Limits): Promise<Workbook> {
  const main =
    (await relationshipsOf(archive, "")).find(({ type }) => type === "officeDocument")?.part ??
    "xl/workbook.xml";
  if (main.endsWith(".bin") || archive.sizeOf(main) === undefined) throw notAWorkbook(archive, main);
  const relationships = await relationshipsOf(archive, main);
  const byId = new Map(relationships.map((relationship) => [relationship.id, relationship]));
  const sheets: Sheet[] = [];
  const parts = new Set<string>();
  let [is1904, isUncalculated] = [false, false];
  await archive.load(main, {
    open(name, attributes) {
      if (name === "workbookPr") is1904 ||= isTrue(attributes.date1904);
      if (name === "calcPr") isUncalculated = isTrue(attributes.fullCalcOnLoad);
      if (name !== "sheet") return;
      const relationship = byId.get(
        Object.entries(attributes).find(([key]) => key.endsWith(":id"))?.[1] ?? "",
      );
      if (relationship === undefined) return;
      if (parts.has(relationship.part)) throw damaged("two of its sheets are one part");
      parts.add(relationship.part);
      sheets.push({
        name: unescapeText(attributes.name ?? ""),
        part: relationship.type === "worksheet" ? relationship.part : undefined,
        isHidden: (attributes.state ?? "visible") !== "visible",
      });
    },
  });
  if (sheets.length === 0) throw notAWorkbook(archive, main);
  const partOf = (wanted: string): string | undefined =>
    relationships.find(({ type, part }) => type === wanted && archive.sizeOf(part) !== undefined)?.part;
  return {
    sheets,
    is1904,
    isUncalculated,
    sharedTexts: await readSharedTexts(archive, partOf("sharedStrings"), limits),
    formats: await readFormats(archive, partOf("styles")),
  };
}
