import { z } from "zod";
import { listNames } from "../base/names.ts";
import { setOwn } from "../base/objects.ts";
import { aListOf, aName, checkOptions, oneOf } from "../base/options.ts";
import { kindOf } from "../base/show.ts";
import type { Class, ColumnType, Shape, ShapeValue } from "../columns/column-type.ts";
import type { TypeFacts } from "../columns/facts.ts";
import { DEEPEST_NESTING, TOO_DEEP } from "../columns/json-text.ts";
import type { DataOf } from "../entity/declarations.ts";
import { type EntityModel, embeddedModel, modelOf } from "../entity/model.ts";
import { variantModels, variantValue } from "../entity/variants.ts";
import { RowcastError } from "../errors.ts";
import { plainValue } from "../reflect/plain.ts";
import { findMember, type Member, membersOf, settled, unknownMember } from "../reflect/types/members.ts";
import { defaultKeywords, keywordsOf } from "./json-schema.ts";
import { columnCheck, entityCheck, reportRefusal } from "./zod-issues.ts";

type Purpose = "insert" | "update" | undefined;
type Data<E> = E extends Class<infer T> ? DataOf<T> : E extends Shape ? ShapeValue<E> : never;

type NullableKey<T> = { [K in keyof T]: null extends T[K] ? K : never }[keyof T];
/** What an insert gives when the properties `Absent`, and those that take null, may be left out. */
type Insert<T, Absent extends keyof T> = Omit<T, Absent | NullableKey<T>> &
  Partial<Pick<T, Absent | NullableKey<T>>>;

/** A zod object whose output is `T`. */
export type EntitySchema<T> = z.ZodObject<{
  -readonly [K in keyof T & string]: object extends Pick<T, K>
    ? z.ZodOptional<z.ZodType<Exclude<T[K], undefined>>>
    : z.ZodType<T[K]>;
}>;

/** Where JSON has a type of its own for the value, that type is required: "42" is not an int in a request. */
function jsonTypeOf({ category, valueType }: TypeFacts): z.ZodType {
  if (valueType === "number") return category === "integer" ? z.int() : z.number();
  if (valueType === "boolean") return z.boolean();
  return category === "text" ? z.string() : z.unknown();
}

function isTooDeep(value: unknown, depth = 0): boolean {
  if (typeof value !== "object" || value === null || ArrayBuffer.isView(value)) return false;
  return depth >= DEEPEST_NESTING || Object.values(value).some((member) => isTooDeep(member, depth + 1));
}

function mayBeAbsent({ type: { spec }, inferred }: Member, purpose: Purpose): boolean {
  const isSupplied =
    spec.generated || spec.version || spec.role !== undefined || spec.sqlDefault !== undefined;
  return spec.optional || inferred || (purpose === "insert" && (isSupplied || spec.nullable));
}

/** The result's type rests on this list, so it must name every column that the compiler would take to be present. */
function checkOptional(model: EntityModel, purpose: Purpose, names: readonly string[]): void {
  if (purpose !== "insert")
    throw new RowcastError("INVALID_OPTION", 'The option "optional" of toZod() needs for: "insert".');
  for (const name of names) if (findMember(model, name) === undefined) throw unknownMember(model, name);
  const unlisted = membersOf(model)
    .filter((member) => member.relation === undefined && !member.isDiscriminator && !member.isPrivate)
    .filter(({ type: { spec } }) => !spec.nullable && spec.default === undefined)
    .filter((member) => mayBeAbsent(member, purpose) && !names.includes(member.key));
  if (unlisted.length === 0) return;
  throw new RowcastError(
    "INVALID_OPTION",
    `An insert of ${model.name || "the shape"} may also lack ${listNames(unlisted.map(({ key }) => key))}. Add that to the option "optional" of toZod().`,
  );
}

/** Builds the schemas for one call, in which a class that contains itself gets one schema that refers to itself. */
class SchemaBuilder {
  readonly #nestedPurpose: Purpose;
  readonly #embedded = new Map<EntityModel, z.ZodType | undefined>();
  readonly #optional: readonly string[] | undefined;

  constructor(purpose: Purpose, optional: readonly string[] | undefined) {
    this.#optional = optional;
    // An update replaces an embedded object as a whole.
    this.#nestedPurpose = purpose && "insert";
  }

  entity(model: EntityModel, purpose: Purpose, isEmbedded = false): z.ZodType {
    const variants = [...variantModels(model).values()];
    if (variants.every((variant) => variant === model)) return this.#object(model, purpose, isEmbedded, true);
    const options = variants.map((variant) => this.#object(variant, purpose, isEmbedded, false));
    return z.discriminatedUnion(model.discriminator!.name, options as [z.ZodObject]);
  }

  #object(model: EntityModel, purpose: Purpose, isEmbedded: boolean, isOnlyVariant: boolean): z.ZodObject {
    const columns = membersOf(model).filter(({ relation }) => relation === undefined);
    const shape: Record<string, z.ZodType> = {};
    const listed = isEmbedded ? undefined : this.#optional;
    for (const member of columns) {
      const isListed = listed?.includes(member.key);
      const variant = member.isDiscriminator ? z.literal(variantValue(model) as string) : undefined;
      const isImplied = isOnlyVariant && purpose !== undefined && isListed !== false;
      setOwn(
        shape,
        member.key,
        (isImplied ? variant?.optional() : variant) ?? this.#property(member, purpose, isListed),
      );
    }
    const object = z.object(shape);
    // An embedded object is validated when it becomes an instance; a patch is not the whole that a validator needs.
    if (isEmbedded || purpose === "update" || model.validators.length === 0) return object;
    return object.check(entityCheck(model.validators, columns, purpose === "insert", listed));
  }

  #property(member: Member, purpose: Purpose, isListed = false): z.ZodType {
    const { type, key } = member;
    const schema = this.#value(type);
    const { makeDefault } = type.converter;
    if (purpose === "update") return schema.optional();
    if (makeDefault !== undefined) {
      const makeInput = (): unknown => plainValue(settled(makeDefault(), key, undefined), type, key);
      return schema.prefault(makeInput).meta(defaultKeywords(type));
    }
    return isListed || mayBeAbsent(member, purpose) ? schema.optional() : schema;
  }

  #value(type: ColumnType): z.ZodType {
    const schema = this.#structure(type).check(columnCheck(type)).meta(keywordsOf(type));
    return type.spec.nullable ? schema.nullable() : schema;
  }

  #structure(type: ColumnType): z.ZodType {
    const { codec, element, members } = type.spec;
    if (element) return z.array(this.#value(element));
    if (members) {
      const values = members.map(({ value }) => value);
      return values.every((value) => typeof value === "string") ? z.enum(values) : z.literal(values);
    }
    const model = embeddedModel(type);
    return model ? this.#embeddedObject(model) : jsonTypeOf(codec.facts);
  }

  #embeddedObject(model: EntityModel): z.ZodType {
    if (!this.#embedded.has(model)) {
      this.#embedded.set(model, undefined);
      this.#embedded.set(model, this.entity(model, this.#nestedPurpose, true));
    }
    const built = this.#embedded.get(model);
    if (built !== undefined) return built;
    // zod recurses as deep as its input goes, so the depth is checked first.
    return z.preprocess(
      (value, payload) => {
        if (isTooDeep(value)) reportRefusal(payload, TOO_DEEP, false);
        return value;
      },
      z.lazy(() => this.#embedded.get(model)!),
    );
  }
}

/**
 * A zod schema for an entity's columns, for request bodies and `z.toJSONSchema`. It takes each value, or the
 * text that JSON holds it as, and gives the column's value. For "insert", what the database or a default
 * supplies may be absent; for "update", anything may. The compiler cannot see which columns are generated:
 * name them in `optional`, and the other properties of an insert are typed as present.
 *
 * @example await tracks.insert(toZod(Track, { for: "insert", optional: ["id"] }).parse(request.body))
 */
export function toZod<E extends Class | Shape, Absent extends keyof Data<E> = never>(
  entity: E,
  options: { readonly for: "insert"; readonly optional: readonly Absent[] },
): EntitySchema<Insert<Data<E>, Absent>>;
export function toZod<E extends Class | Shape>(
  entity: E,
  options?: { readonly for?: undefined },
): EntitySchema<Data<E>>;
export function toZod<E extends Class | Shape>(
  entity: E,
  options: { readonly for?: "insert" | "update" },
): EntitySchema<Partial<Data<E>>>;
export function toZod(
  entity: Class | Shape,
  options?: { readonly for?: Purpose; readonly optional?: readonly string[] },
): z.ZodType {
  checkOptions("toZod()", options, { for: oneOf("insert", "update"), optional: aListOf(aName) });
  const model = modelOf(entity);
  if (model.properties.length === 0) {
    throw new RowcastError(
      "INVALID_DEFINITION",
      `toZod() finds no columns in ${model.name || kindOf(entity)}. Give its fields initial values, or declare them with @column.`,
    );
  }
  const { for: purpose, optional } = options ?? {};
  if (optional !== undefined) checkOptional(model, purpose, optional);
  return new SchemaBuilder(purpose, optional).entity(model, purpose);
}
