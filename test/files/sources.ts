import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import yazl from "yazl";

export const csv = (text: string): Buffer => Buffer.from(text);

/** A stream that gives the bytes `size` at a time. */
export function inPieces(bytes: Buffer, size: number): Readable {
  const length = Math.ceil(bytes.length / size);
  return Readable.from(Array.from({ length }, (_, at) => bytes.subarray(at * size, (at + 1) * size)));
}

export async function collect<T>(items: AsyncIterable<T>): Promise<T[]> {
  const all: T[] = [];
  for await (const item of items) all.push(item);
  return all;
}

export function zipOf(parts: Record<string, string>, compress = true): Promise<Buffer> {
  const zip = new yazl.ZipFile();
  for (const [name, text] of Object.entries(parts)) zip.addBuffer(Buffer.from(text), name, { compress });
  zip.end();
  return buffer(zip.outputStream);
}

export const inline = (text: string): string => `<c t="inlineStr"><is><t>${text}</t></is></c>`;
export const number = (value: number | string, style = 0): string => `<c s="${style}"><v>${value}</v></c>`;
/** Cells that do not start with "<" are inline text. */
export const row = (...cells: string[]): string =>
  `<row>${cells.map((cell) => (cell.startsWith("<") ? cell : inline(cell))).join("")}</row>`;

interface WorkbookOptions {
  is1904?: boolean;
  /** The content of each `si`. */
  shared?: string[];
  /** The built-in id or the code of each style from 1. */
  formats?: (number | string)[];
  hidden?: string[];
  isUncalculated?: boolean;
  compress?: boolean;
  /** The merged cells of each sheet, such as "A2:A3". */
  merged?: string[];
  /** More parts, by name. */
  parts?: Record<string, string>;
}

/** A workbook from the rows of each sheet, put together without the writer under test. */
export function workbook(
  sheets: string | Record<string, string>,
  options: WorkbookOptions = {},
): Promise<Buffer> {
  const {
    is1904 = false,
    shared = [],
    formats = [],
    hidden = [],
    isUncalculated = false,
    compress,
    merged = [],
    parts,
  } = options;
  const entries = Object.entries(typeof sheets === "string" ? { Sheet1: sheets } : sheets);
  const link = (id: string, type: string, target: string) =>
    `<Relationship Id="${id}" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/${type}" Target="${target}"/>`;
  const list = entries.map(
    ([name], at) =>
      `<sheet name="${name}" r:id="s${at}" state="${hidden.includes(name) ? "hidden" : "visible"}"/>`,
  );
  const links = entries.map((_, at) => link(`s${at}`, "worksheet", `/xl/worksheets/${at}.xml`));
  const codes = formats.map((code, at) =>
    typeof code === "string" ? `<numFmt numFmtId="${200 + at}" formatCode='${code}'/>` : "",
  );
  const styles = formats.map((code, at) => `<xf numFmtId="${typeof code === "string" ? 200 + at : code}"/>`);
  return zipOf(
    {
      "_rels/.rels": `<Relationships>${link("w", "officeDocument", "xl/workbook.xml")}</Relationships>`,
      "xl/workbook.xml": `<workbook xmlns:r="r"><workbookPr date1904="${Number(is1904)}"/><sheets>${list.join("")}</sheets><calcPr fullCalcOnLoad="${isUncalculated}"/></workbook>`,
      "xl/_rels/workbook.xml.rels": `<Relationships>${links.join("")}${link("t", "sharedStrings", "texts.xml")}${link("y", "styles", "styles.xml")}</Relationships>`,
      "xl/texts.xml": `<sst>${shared.map((content) => `<si>${content}</si>`).join("")}</sst>`,
      "xl/styles.xml": `<styleSheet><numFmts>${codes.join("")}</numFmts><cellStyleXfs><xf numFmtId="14"/></cellStyleXfs><cellXfs><xf/>${styles.join("")}</cellXfs></styleSheet>`,
      ...Object.fromEntries(
        entries.map(([, rows], at) => [
          `xl/worksheets/${at}.xml`,
          `<worksheet><sheetData>${rows}</sheetData>${merged.map((ref) => `<mergeCell ref="${ref}"/>`).join("")}</worksheet>`,
        ]),
      ),
      ...parts,
    },
    compress,
  );
}
