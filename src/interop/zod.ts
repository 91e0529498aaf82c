import { z } from "zod";
import { setOwn } from "../base/objects.ts";
import { checkOptions, oneOf } from "../base/options.ts";
import { kindOf } from "../base/show.ts";
import type { TypeName } from "../columns/codec.ts";
import type { Class, ColumnType, Shape, ShapeValue } from "../columns/column-type.ts";
import { DEEPEST_NESTING, TOO_DEEP } from "../columns/json-text.ts";
import type { DataOf } from "../entity/declarations.ts";
import { type EntityModel, embeddedModel, modelOf } from "../entity/model.ts";
import { variantModels, variantValue } from "../entity/variants.ts";
import { RowcastError } from "../errors.ts";
import { settled } from "../reflect/create.ts";
import { type Member, membersOf } from "../reflect/members.ts";
import { plainValue } from "../reflect/plain.ts";
import { defaultKeywords, keywordsOf } from "./json-schema.ts";
import { columnCheck, entityCheck, reportRefusal } from "./zod-issues.ts";

type Purpose = "insert" | "update" | undefined;
type Data<E> = E extends Class<infer T> ? DataOf<T> : E extends Shape ? ShapeValue<E> : never;

/** A zod object whose output is `T`. */
export type EntitySchema<T> = z.ZodObject<{
  -readonly [K in keyof T & string]: object extends Pick<T, K>
    ? z.ZodOptional<z.ZodType<Exclude<T[K], undefined>>>
    : z.ZodType<T[K]>;
}>;

/** Where JSON has a type of its own for the value, that type is required: "42" is not an int in a request. */
const JSON_TYPES: Partial<Record<TypeName, () => z.ZodType>> = {
  text: z.string,
  int: z.int,
  float: z.number,
  boolean: z.boolean,
};

function isTooDeep(value: unknown, depth = 0): boolean {
  if (typeof value !== "object" || value === null || ArrayBuffer.isView(value)) return false;
  return depth >= DEEPEST_NESTING || Object.values(value).some((member) => isTooDeep(member, depth + 1));
}

/** Builds the schemas for one call, in which a class that contains itself gets one schema that refers to itself. */
class SchemaBuilder {
  readonly #nestedPurpose: Purpose;
  readonly #embedded = new Map<EntityModel, z.ZodType | undefined>();

  constructor(purpose: Purpose) {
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
    for (const member of columns) {
      const variant = member.isDiscriminator ? z.literal(variantValue(model) as string) : undefined;
      const isImplied = isOnlyVariant && purpose !== undefined;
      setOwn(
        shape,
        member.key,
        (isImplied ? variant?.optional() : variant) ?? this.#property(member, purpose),
      );
    }
    const object = z.object(shape);
    // An embedded object is validated when it becomes an instance; a patch is not the whole that a validator needs.
    if (isEmbedded || purpose === "update" || model.validators.length === 0) return object;
    return object.check(entityCheck(model.validators, columns, purpose === "insert"));
  }

  #property({ type, inferred, key }: Member, purpose: Purpose): z.ZodType {
    const schema = this.#value(type);
    const { optional, generated, version, nullable } = type.spec;
    const { makeDefault } = type.converter;
    if (purpose === "update") return schema.optional();
    if (makeDefault !== undefined) {
      const makeInput = (): unknown => plainValue(settled(makeDefault(), key, undefined), type, key);
      return schema.prefault(makeInput).meta(defaultKeywords(type));
    }
    const mayBeAbsent = optional || inferred || (purpose === "insert" && (generated || version || nullable));
    return mayBeAbsent ? schema.optional() : schema;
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
    return model ? this.#embeddedObject(model) : (JSON_TYPES[codec.name] ?? z.unknown)();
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
 * supplies may be absent; for "update", anything may.
 *
 * @example await tracks.insert(toZod(Track, { for: "insert" }).parse(request.body))
 */
export function toZod<E extends Class | Shape>(
  entity: E,
  options?: { readonly for?: undefined },
): EntitySchema<Data<E>>;
export function toZod<E extends Class | Shape>(
  entity: E,
  options: { readonly for?: "insert" | "update" },
): EntitySchema<Partial<Data<E>>>;
export function toZod(entity: Class | Shape, options?: { readonly for?: Purpose }): z.ZodType {
  checkOptions("toZod()", options, { for: oneOf("insert", "update") });
  const model = modelOf(entity);
  if (model.properties.length === 0) {
    throw new RowcastError(
      "INVALID_DEFINITION",
      `toZod() finds no columns in ${model.name || kindOf(entity)}. Give its fields initial values, or declare them with @column.`,
    );
  }
  return new SchemaBuilder(options?.for).entity(model, options?.for);
}
