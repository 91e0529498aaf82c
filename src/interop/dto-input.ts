import type { ClassTransformOptions } from "class-transformer";
import { isPlainObject, setOwn } from "../base/objects.ts";
import { asBuffer } from "../columns/binary.ts";
import { Refusal } from "../columns/codec.ts";
import type { Class } from "../columns/column-type.ts";
import { equalData } from "../columns/equality.ts";
import { TOO_DEEP } from "../columns/json-text.ts";
import { t } from "../columns/t.ts";
import { isClass } from "../entity/model.ts";
import { descend, NOT_OBJECT } from "../mapping/values.ts";
import { type DtoProperty, dtoProperties } from "./dto-metadata.ts";

type Members = Record<string, unknown>;

/** For each built-in `@Type`: the library's conversion, which never fails, and the exact one. */
const CONVERSIONS = new Map<unknown, { loose(value: never): unknown; exact(value: unknown): unknown }>([
  [Number, { loose: Number, exact: exactNumber }],
  [Boolean, { loose: Boolean, exact: t.boolean().converter.read }],
  [Date, { loose: (value) => (typeof value === "bigint" ? null : new Date(value)), exact: exactDate }],
]);
const WITHOUT_MEMBERS = new Set<unknown>([String, BigInt, Object, Array, Buffer, Uint8Array]);

const [float, json] = [t.float().converter, t.json().converter];
const [instant, epoch] = [t.datetime().converter, t.datetime({ epoch: "ms" }).converter];

function exactNumber(value: unknown): unknown {
  return typeof value === "boolean" || value instanceof Date ? Number(value) : float.read(value);
}

function exactDate(value: unknown): unknown {
  return (typeof value === "string" ? instant : epoch).read(value);
}

/** Maps the items of an array or the members of an object into a new one, or gives the first refusal. */
function eachPart(whole: object, convert: (part: unknown, key: string) => unknown): unknown {
  return descend(() => {
    const isList = Array.isArray(whole);
    const copy = (isList ? [] : {}) as Members;
    for (const [key, part] of Object.entries(whole)) {
      const value = convert(part, key);
      if (value === TOO_DEEP) return value;
      if (value instanceof Refusal) return value.within(isList ? `[${key}]` : `.${key}`, part, false);
      setOwn(copy, key, value);
    }
    return copy;
  });
}

/**
 * Readies data for `plainToInstance`. What the library converts rightly passes unchanged; what it would
 * turn into NaN, an invalid Date or a wrong value is converted exactly or refused. Objects are copied,
 * since the library deletes discriminators from its input.
 */
export class DtoInput {
  readonly #options: ClassTransformOptions;
  readonly #known = new WeakMap<Class, Map<string, DtoProperty>>();
  /** A key may be a property's own name, as it is in an object that a program wrote. */
  readonly #takesOwnNames: boolean;

  constructor(options: ClassTransformOptions, takesOwnNames = false) {
    this.#options = options;
    this.#takesOwnNames = takesOwnNames;
  }

  #bySource(dto: Class): Map<string, DtoProperty> {
    if (!this.#known.has(dto))
      this.#known.set(dto, new Map(dtoProperties(dto, this.#options).map((each) => [each.source, each])));
    return this.#known.get(dto)!;
  }

  /** A cell, which may hold a nested DTO or a collection as JSON text. */
  cell(property: DtoProperty | undefined, cell: unknown, row: Members): unknown {
    if (typeof cell !== "string" || !isConverted(property)) return this.#member(property, cell, row);
    const type = property.typeFor(undefined, row);
    const holdsJson = isDto(type) || (property.collection !== undefined && type !== undefined);
    const value = holdsJson ? json.read(cell) : cell;
    return value instanceof Refusal ? value : this.#member(property, value, row);
  }

  /** An object that is to become an instance of `dto`. */
  object(dto: Class, given: Members): unknown {
    const properties = this.#bySource(dto);
    const members = this.#takesOwnNames ? this.#underSourceNames(dto, given) : given;
    return eachPart(members, (member, key) => this.#member(properties.get(key), member, members));
  }

  #underSourceNames(dto: Class, given: Members): Members {
    const members = { ...given };
    for (const { name, source } of this.#bySource(dto).values()) {
      if (!Object.hasOwn(given, name) || Object.hasOwn(given, source) || this.#bySource(dto).has(name))
        continue;
      setOwn(members, source, given[name]);
      delete members[name];
    }
    return members;
  }

  #member(property: DtoProperty | undefined, value: unknown, holder: Members): unknown {
    if (property?.isSkipped) return value;
    if (!isConverted(property)) return this.#value(value, () => undefined);
    const convert = (item: unknown): unknown => this.#value(item, (each) => property.typeFor(each, holder));
    return property.collection === Map && isPlainObject(value) ? eachPart(value, convert) : convert(value);
  }

  #value(value: unknown, typeFor: (value: unknown) => unknown): unknown {
    if (value === null || value === undefined) return value;
    if (Array.isArray(value)) return eachPart(value, (item) => this.#value(item, typeFor));
    const type = typeFor(value);
    const conversion = CONVERSIONS.get(type);
    if (conversion !== undefined) {
      const exact = conversion.exact(value);
      return exact instanceof Refusal || !equalData(exact, conversion.loose(value as never)) ? exact : value;
    }
    // The library copies a Buffer, but rebuilds any other Uint8Array as an empty one.
    if (value instanceof Uint8Array) return asBuffer(value);
    if (isDto(type) && typeof value !== "object") return NOT_OBJECT;
    if (!isPlainObject(value)) return value;
    return isDto(type)
      ? this.object(type, value)
      : eachPart(value, (part) => this.#value(part, () => undefined));
  }
}

/** A property with a `@Transform` is given its value as it came. */
function isConverted(property: DtoProperty | undefined): property is DtoProperty & { isSkipped: false } {
  return property !== undefined && !property.isSkipped && property.transforms.length === 0;
}

function isDto(type: unknown): type is Class {
  return isClass(type) && !CONVERSIONS.has(type) && !WITHOUT_MEMBERS.has(type);
}
