import { isPlainObject, isRecord } from "../../base/objects.ts";
import type { Codec, Refusal } from "../../columns/codec.ts";
import { ColumnType } from "../../columns/column-type.ts";
import { IS_MUTABLE } from "../../columns/facts.ts";
import { listCodec } from "../../columns/list.ts";
import { type EntityModel, embeddedModel } from "../../entity/model.ts";
import { variantOfObject } from "../../entity/stored-columns.ts";
import { notAVariant, variantModels, variantValue } from "../../entity/variants.ts";
import { compileObject } from "../../mapping/compiler.ts";
import { interpretObject } from "../../mapping/interpreter.ts";
import { type FieldStep, finishing, type ObjectStep } from "../../mapping/steps.ts";
import { givenValue, NOT_OBJECT, refusalOfFault } from "../../mapping/values.ts";
import { type Fault, joinPath } from "../../table/issues.ts";
import { customFromPlain } from "../custom-values.ts";
import {
  findMember,
  isFlat,
  type Member,
  membersOf,
  memoized,
  nested,
  settled,
  unknownMember,
} from "../types/members.ts";
import { cloneJson, cloneValue } from "./clone.ts";
import { gathererOf } from "./gather.ts";

type Convert = (value: unknown) => unknown;

function accepting({ spec }: ColumnType, accept: Convert): ColumnType {
  return new ColumnType({ ...spec, codec: { ...spec.codec, accept, whenNullable: undefined } });
}

/**
 * Passes values through their column types. It differs from `converter.accept`, which guards what is stored,
 * in that an object may lack properties or have relations, and a custom value may be in its plain form.
 */
export class Conversion {
  /** Copying passes over unknown names, and shares nothing mutable with its source. */
  readonly #copies: boolean;
  readonly #builderOf = memoized((model: EntityModel) => this.#builder(model));

  /** A column type whose `accept` is this conversion. */
  readonly #adapted: (type: ColumnType) => ColumnType = memoized((type) => {
    const accept = this.#rule(type);
    return accept ? accepting(type, accept) : type;
  });

  constructor(copies: boolean) {
    this.#copies = copies;
  }

  #rule(type: ColumnType): Codec["accept"] {
    const { codec, element } = type.spec;
    if (element) {
      const acceptItems = listCodec(this.#adapted(element).converter).accept!;
      return (value) => nested(() => acceptItems(value));
    }
    if (codec.name === "embedded") {
      let build: Convert | undefined;
      return (value) => {
        build ??= this.#embeddedBuilder(embeddedModel(type)!);
        return build(value);
      };
    }
    const accept: Convert =
      codec.name === "custom" ? (value) => customFromPlain(type, value) : (codec.accept ?? codec.read);
    if (!this.#copies || !IS_MUTABLE[codec.facts.valueType])
      return codec.name === "custom" ? accept : undefined;
    const isPlainJson = codec.name === "json" && type.spec.schema === undefined;
    return (given) => {
      const value = accept(given);
      if (value !== given) return value;
      return isPlainJson ? cloneJson(value) : cloneValue(value, type);
    };
  }

  /** A flat object needs neither a guard on depth nor a search for its builder. */
  #embeddedBuilder(model: EntityModel): Convert {
    if (isFlat(model)) return this.#builderOf(model);
    return (values) => nested(() => this.build(model, values));
  }

  /** From a given value to one of the type's, or to a refusal. */
  acceptorOf(type: ColumnType): Convert {
    return this.#adapted(type).converter.accept;
  }

  /** Related entities are rows of their own, so an instance is kept and not rebuilt. */
  acceptorOfMember({ type, relation }: Member): Convert {
    if (relation === undefined) return this.acceptorOf(type);
    const { element } = type.spec;
    const build = this.acceptorOf(element ?? type);
    const accept: Convert = (value) => (value instanceof relation.target() ? value : build(value));
    if (element === undefined) return accept;
    const acceptItems = listCodec(accepting(element, accept).converter).accept!;
    return (value) => nested(() => acceptItems(value));
  }

  /** A new instance of a model, or of the variant that the values name; or a refusal. */
  build(expected: EntityModel, values: unknown): unknown {
    const { discriminator } = expected;
    if (discriminator === undefined || !isRecord(values)) return this.#builderOf(expected)(values);
    const model = variantOfObject(expected, values);
    const given = givenValue(discriminator, values);
    const refusal = refusalOfVariant(model, given);
    return refusal ? refusal.within(`.${discriminator.name}`, given, false) : this.#builderOf(model)(values);
  }

  #field(model: EntityModel, member: Member, position: number): FieldStep {
    const { type, key, inferred } = member;
    const site = { column: "", owner: model.name, property: key, hidden: type.spec.hidden };
    if (member.isDiscriminator)
      return { property: member, site, source: () => variantValue(model), maySkip: false };
    const { readNull, makeDefault } = type.converter;
    // As when rows are mapped, a plain class's field keeps its initial value in place of a null.
    const onNull = inferred && !type.spec.nullable ? undefined : readNull;
    const readEmpty = (value: null | undefined): unknown => (value === null ? onNull?.() : makeDefault?.());
    const source = { position, site, readPresent: this.acceptorOfMember(member), readEmpty };
    return { property: member, site, source, maySkip: true };
  }

  #builder(model: EntityModel): Convert {
    const fields = membersOf(model).map((member, position) => this.#field(model, member, position));
    const site = { column: "", owner: model.name, property: "", hidden: false };
    const step: ObjectStep = { model, site, fields };
    const read = finishing(compileObject(step) ?? interpretObject(step), step);
    const gather = gathererOf(model);
    return (values) => {
      if (!isRecord(values)) return NOT_OBJECT;
      if (!this.#copies && isPlainObject(values)) {
        for (const name of Object.keys(values))
          if (findMember(model, name) === undefined) throw unknownMember(model, name);
      }
      const faults: Fault[] = [];
      const object = read(gather(values), faults, 0);
      if (faults.length === 0) return object;
      if (object === undefined) return refusalOfFault(faults[0]!);
      // A property that was not given, such as a hidden one, is not the entity's validator's to miss.
      const fault = faults.find(({ site, cell }) => site.property === "" || cell !== undefined);
      return fault ? refusalOfFault(fault) : object;
    };
  }
}

/** For `create` and setting. */
export const GIVEN: Conversion = new Conversion(false);
export const COPIED: Conversion = new Conversion(true);

/** Why a discriminator's value does not belong to a model; undefined if it does, or if it is implied. */
function refusalOfVariant(model: EntityModel, given: unknown): Refusal | undefined {
  const value = given === undefined ? undefined : model.discriminator!.type.converter.accept(given);
  if (model.variant !== undefined && (value === undefined || value === variantValue(model))) return undefined;
  return notAVariant(variantModels(model));
}

/** A value converted for one member of an existing object, or an error. */
export function convertFor(
  model: EntityModel,
  member: Member,
  value: unknown,
  { conversion = GIVEN, label = joinPath(model.name, member.key), hidden = false } = {},
): unknown {
  const { type, relation } = member;
  if (value === undefined && (type.spec.optional || relation)) return undefined;
  const isFixed = member.isDiscriminator && model.variant !== undefined;
  const result = (isFixed && refusalOfVariant(model, value)) || conversion.acceptorOfMember(member)(value);
  return settled(result, label, value, hidden || type.spec.hidden);
}
