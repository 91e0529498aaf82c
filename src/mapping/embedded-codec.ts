import { isRecord } from "../base/objects.ts";
import { type Codec, Refusal, refuse } from "../columns/codec.ts";
import type { Shape } from "../columns/column-type.ts";
import { EMBEDDED_FACTS, resolveEmbeddedWith } from "../columns/embedded.ts";
import { equalData } from "../columns/equality.ts";
import { LongNumber, parseJson } from "../columns/json-text.ts";
import { t } from "../columns/t.ts";
import { holdsSecret } from "../entity/contents.ts";
import { modelOfDeferred } from "../entity/model.ts";
import { variantOfObject } from "../entity/stored-columns.ts";
import { MappingError } from "../errors.ts";
import type { Fault } from "../table/issues.ts";
import { fillCells, hasKeys } from "../table/records.ts";
import { planFor } from "./plan.ts";
import {
  createFromValues,
  descend,
  givenValue,
  NOT_OBJECT,
  refusalOfFault,
  toNestedObject,
} from "./values.ts";

const NESTED = { nested: true, byName: true };

/** The rules for an object that is held in one cell, or inside JSON. */
function objectCodec(source: unknown, nullable: boolean): Codec {
  const model = modelOfDeferred(source);
  const embedded = t.embedded(source as Shape);
  const target = nullable ? embedded.nullable() : embedded;
  let keys: string[] = [];

  function readMembers(record: Record<string, unknown>): unknown {
    if (!hasKeys(record, keys)) keys = Object.keys(record);
    const faults: Fault[] = [];
    try {
      const object = planFor(target, keys, NESTED).read(fillCells(record, keys, []), faults, 0);
      return faults.length === 0 ? object : refusalOfFault(faults[0]!);
    } catch (thrown) {
      if (!(thrown instanceof MappingError)) throw thrown;
      return refuse(`an object that fits ${model.name || "the shape"}`, thrown.message.split("\n")[0]);
    }
  }

  function readNested(member: unknown): unknown {
    return isRecord(member) && !(member instanceof LongNumber)
      ? descend(() => readMembers(member))
      : NOT_OBJECT;
  }

  function equalMembers(a: object, b: object): boolean {
    const variant = variantOfObject(model, a);
    if (variant !== variantOfObject(model, b)) return false;
    return variant.properties.every((property) =>
      property.type.converter.equals(givenValue(property, a), givenValue(property, b)),
    );
  }

  return {
    name: "embedded",
    facts: EMBEDDED_FACTS,
    expected: NOT_OBJECT.expected,
    read(cell) {
      const parsed = typeof cell === "string" ? parseJson(cell) : cell;
      if (nullable && parsed === null) return null;
      return parsed instanceof Refusal ? parsed : readNested(parsed);
    },
    readNested,
    holdsSecret: () => holdsSecret(model),
    accept: (value) => createFromValues(model, value),
    store(value) {
      const nested = toNestedObject(model, value as object);
      return nested instanceof Refusal ? nested : JSON.stringify(nested);
    },
    toNested: (value) => toNestedObject(model, value as object),
    equals(a, b) {
      if (!isRecord(a) || !isRecord(b)) return false;
      const same = descend(() => equalMembers(a, b));
      return same instanceof Refusal ? equalData(a, b) : same;
    },
  };
}

resolveEmbeddedWith(objectCodec);
