import assert from "node:assert/strict";
import { Readable } from "node:stream";
import { type FileSource, readTable } from "../../src/files/index.ts";
import { parseRange } from "../../src/files/reading/range.ts";
import { escapeXml, unescapeText } from "../../src/files/xlsx/cell-text.ts";
import { numberFormatOf } from "../../src/files/xlsx/number-format.ts";
import { RowcastError } from "../../src/index.ts";
import { type Target, unlessRefused } from "./target.ts";

const CUSTOM_FORMAT_ID = 164;

/** The table, or the code of the refusal. */
async function outcomeOf(source: FileSource): Promise<unknown> {
  try {
    const { columns, rows } = await readTable(source);
    return { columns, rows };
  } catch (error) {
    if (error instanceof RowcastError) return error.code;
    throw error;
  }
}

export const CSV_FILES: Target = {
  name: "CSV files",
  samples: [
    'a,b\n1,"x ""y"", z"\n2,\n',
    'sep=;\r\nid;note\r\n1;"two\r\nlines"\r\n',
    "\ufeffReport\n\nid\tprice\n1\t3,75\n\nTotal\t3,75",
    "a|b\r'=1+1|é\r",
  ],
  pieces: [...',;|\t"\r\n a1=', '""', "\r\n", '","', "sep="],
  async run(text) {
    const bytes = Buffer.from(text);
    const cut = (text.charCodeAt(0) || 0) % (bytes.length + 1);
    const inChunks = Readable.from([bytes.subarray(0, cut), bytes.subarray(cut)]);
    assert.deepEqual(await outcomeOf(inChunks), await outcomeOf(bytes), "It depends on where a chunk ends.");
  },
};

export const WORKBOOK_TEXT: Target = {
  name: "ranges, number formats and text of workbooks",
  samples: [
    "B2:D10",
    "'My sheet'!$A$1:C",
    "A:C",
    '[$-409]d "of" mmm\\ yy;@',
    "[h]:mm:ss.0",
    "[Red]#,##0.00_)",
    "a_x000D_",
  ],
  pieces: [..."AZ019:$!'\"[]\\_*;#hmsdy", "_x", "_x005F_", "000D_", "[h]", "AM/PM"],
  run(text) {
    unlessRefused(() => parseRange(text));
    numberFormatOf(CUSTOM_FORMAT_ID, text);
    unescapeText(escapeXml(text));
  },
};
