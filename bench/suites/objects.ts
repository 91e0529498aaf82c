import "reflect-metadata";
import { isDeepStrictEqual } from "node:util";
import { plainToInstance, Type } from "class-transformer";
import { defineEntity, t } from "rowcast";
import { copy, equals } from "rowcast/reflect";
import { compare, sized, spelled } from "../measure.ts";

const COUNT = sized(20_000);

class Track {}
defineEntity(Track, {
  columns: {
    id: t.int(),
    name: t.text(),
    albumId: t.int(),
    composer: t.text().nullable(),
    milliseconds: t.int(),
    bytes: t.int(),
    explicit: t.boolean(),
    unitPrice: t.decimal(10, 2),
    addedAt: t.datetime(),
  },
});
Type(() => Date)(Track.prototype, "addedAt");

class Address {}
defineEntity(Address, { columns: { line1: t.text(), city: t.text() } });
class Line {}
defineEntity(Line, { columns: { trackId: t.int(), price: t.decimal(10, 2) } });
class Invoice {}
defineEntity(Invoice, {
  columns: {
    id: t.int(),
    issuedAt: t.datetime(),
    address: t.embedded(Address),
    lines: t.list(t.embedded(Line)),
    details: t.json(),
  },
});
Type(() => Date)(Invoice.prototype, "issuedAt");
Type(() => Address)(Invoice.prototype, "address");
Type(() => Line)(Invoice.prototype, "lines");

function aTrack(id: number): object {
  return {
    id,
    name: `Track ${id}`,
    albumId: id % 300,
    composer: id % 4 === 0 ? null : `Composer ${id % 90}`,
    milliseconds: 200_000 + id,
    bytes: 6_000_000 + id,
    explicit: id % 7 === 0,
    unitPrice: `${id % 3}.99`,
    addedAt: new Date(1_700_000_000_000 + id * 1000),
  };
}

function anInvoice(id: number): object {
  return {
    id,
    issuedAt: new Date(1_700_000_000_000 + id * 1000),
    address: { line1: `${id} Quay`, city: `City ${id % 50}` },
    lines: [0, 1, 2].map((line) => ({ trackId: id + line, price: `${line}.99` })),
    details: { channel: "web", tags: ["gift", `batch ${id % 9}`] },
  };
}

for (const [what, entity, make] of [
  ["flat tracks", Track, aTrack],
  ["nested invoices", Invoice, anInvoice],
] as const) {
  const records = Array.from({ length: COUNT }, (_, id) => make(id));
  const items = records.map((record) => plainToInstance(entity, record));
  // One pair in ten differs. An equal pair is the most work, since every value must be looked at.
  const others = records.map((_, id) => plainToInstance(entity, make(id % 10 === 0 ? id + 1 : id)));

  await compare({
    title: `equals: ${spelled(COUNT)} pairs of ${what}`,
    target: 0.33,
    sides: [
      {
        name: "util.isDeepStrictEqual",
        run: () => items.map((item, at) => isDeepStrictEqual(item, others[at])),
      },
      { name: "rowcast", run: () => items.map((item, at) => equals(item, others[at])) },
    ],
  });
  await compare({
    title: `copy: ${spelled(COUNT)} ${what}`,
    target: 0.2,
    rounds: 7,
    sides: [
      { name: "plainToInstance", run: () => records.map((record) => plainToInstance(entity, record)) },
      { name: "rowcast", run: () => records.map((record) => copy(record, entity)) },
    ],
  });
}
