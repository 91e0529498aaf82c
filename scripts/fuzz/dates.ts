import assert from "node:assert/strict";
import { mapRow, t } from "../../src/index.ts";
import { readCell, readFileCell } from "./cells.ts";
import type { Target } from "./target.ts";

const ISO = [
  "2024-02-29",
  "0001-01-01 00:00:00",
  "9999-12-31T23:59:59.999Z",
  "2024-05-05 10:00:00.123456+05:30",
  "2024-05-05T10:00-08",
  "09:30:00.5",
];
const PIECES = [..."0129-:.,/+TZ ", "00", "24", "31", "60", "0000", "9999", "+14:00", " BC", " UTC"];
const [DATE, DATETIME, TIMESTAMP, TIME] = [t.date(), t.datetime(), t.timestamp(), t.time()];
const FORMATTED = [t.date("DD.MM.YYYY"), t.date("M/D/YY")];
const EPOCHS = [t.datetime({ epoch: "s" }), t.datetime({ epoch: "ms" })];

export const DATE_TARGETS: readonly Target[] = [
  {
    name: "dates from a database",
    samples: [...ISO, "29.02.2024", "2/9/24", "1714903200.5"],
    pieces: PIECES,
    run(text) {
      for (const type of [TIME, DATE, ...FORMATTED]) readCell(type, text);
      for (const type of EPOCHS) readCell(type, text);
      const [instant, timestamp] = [readCell(DATETIME, text), readCell(TIMESTAMP, text)];
      // The engine's own parser is the second opinion, on the one form that the language defines.
      if (
        instant !== undefined &&
        /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d{3})?(?:Z|[+-]\d\d:\d\d)$/.test(text)
      )
        assert.equal(instant.getTime(), Date.parse(text));
      if (timestamp !== undefined)
        assert.equal(instant?.getTime(), Date.parse(timestamp.replace(/(\.\d{3})\d+/, "$1")));
    },
  },
  {
    name: "date formats",
    samples: ["DD.MM.YYYY", "M/D/YY", "YYYYMMDD"],
    pieces: [..."DMY./-(*[", "DD", "MM", "YYYY"],
    run: (format) => mapRow(t.date(format), { value: format.replace(/[DMY]/g, "1") }),
  },
  {
    name: "dates from a file",
    samples: [
      ...ISO,
      "25/04/2024 3:05 PM",
      "3.4.24",
      "Tue, 5th of March 2024 at 10:00 GMT+01",
      "Mar 5, 2024",
      "2024年3月5日",
      "20240305",
    ],
    pieces: [...PIECES, ..."年月日", "Mar", "sept.", "Mon ", "th", " of ", " at ", " p.m.", "GMT"],
    run: (text) => readFileCell([DATE, DATETIME, TIMESTAMP, TIME], text),
  },
];
