import assert from "node:assert/strict";
import { NUMBERS } from "../../src/files/spellings/numbers.ts";
import { type ColumnType, t } from "../../src/index.ts";
import { readCell, readFileCell } from "./cells.ts";
import type { Target } from "./target.ts";

const TYPES: ColumnType<unknown, false>[] = [t.int(), t.bigint(), t.float(), t.decimal(), t.decimal(10, 2)];
const PIECES = [..."0019.,-+eE _x", "000", "e308", "e-400", "e999999999", "9007199254740993", "Infinity"];

function digitsOf(text: string): string {
  return text.normalize("NFKC").replace(/\D/g, "").replace(/^0+/, "");
}

export const NUMBER_TARGETS: readonly Target[] = [
  {
    name: "numbers from a database",
    samples: [
      "0",
      " 42 ",
      "-42.0",
      "1e3",
      "+.5",
      "9007199254740991",
      "12345678901234.000000000789",
      "1.5E-7",
    ],
    pieces: PIECES,
    run(text) {
      for (const type of TYPES) {
        const value = readCell(type, text);
        // The engine's own parser is the second opinion.
        assert(value === undefined || Number(value) === Number(text), `It was read as ${value}.`);
      }
    },
  },
  {
    name: "numbers from a file",
    samples: [
      "3,75",
      "1.234,56",
      "$1,234.56",
      "(12.50)",
      "12 345,6 €",
      "1,23,456",
      "−5",
      "１２",
      "Rs.5",
      "7-",
    ],
    pieces: [...PIECES, ..."()$€'%\u202f\u200e−５", ",000", ".000", ",00", "USD", "kr."],
    run(text) {
      for (const reading of NUMBERS.readings(text, undefined)) {
        const isFaithful = reading === undefined || digitsOf(reading) === digitsOf(text);
        assert(isFaithful, `Its digits changed in ${reading}.`);
      }
      return readFileCell(TYPES, text);
    },
  },
];
