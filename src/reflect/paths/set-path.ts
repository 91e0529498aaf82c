import { setOwn } from "../../base/objects.ts";
import { kindOf, show } from "../../base/show.ts";
import type { ColumnType } from "../../columns/column-type.ts";
import { type EntityModel, embeddedModel } from "../../entity/model.ts";
import { variantValue } from "../../entity/variants.ts";
import { messageOf, RowcastError } from "../../errors.ts";
import { joinPath } from "../../table/issues.ts";
import { blankValue } from "../making/blank.ts";
import { cloneValue } from "../making/clone.ts";
import { convertFor, GIVEN } from "../making/create.ts";
import { instantiate } from "../making/instantiate.ts";
import {
  assign,
  checkObject,
  dataMember,
  findMember,
  isOrdinary,
  type Member,
  modelOfValue,
  settled,
  unknownMember,
} from "../types/members.ts";
import { checkHasMembers } from "./get-path.ts";
import { extendPath, invalidPath, parsePath, positionOfStep, type Step } from "./path-syntax.ts";
import type { CheckPath, Convertible, ValueAt } from "./path-types.ts";

/** What a missing parent starts with. Only `construct` cannot do without a value for each column. */
function startingValue(model: EntityModel, member: Member): unknown {
  if (member.isDiscriminator) return variantValue(model);
  const { makeDefault } = member.type.converter;
  if (makeDefault) return settled(makeDefault(), joinPath(model.name, member.key), undefined);
  return model.construct && !member.relation ? blankValue(member.type) : undefined;
}

/** One call of `setPath`. It works from the value up, so a refusal leaves no half-made parents behind. */
class Assignment {
  readonly #path: string;
  readonly #steps: readonly Step[];
  readonly #value: unknown;
  readonly #owner: string;

  constructor(root: object, path: string, value: unknown) {
    this.#path = path;
    this.#steps = parsePath(path);
    this.#value = value;
    this.#owner = modelOfValue(root)?.name ?? "";
  }

  /** What is to stand in place of `current`, which the steps before `at` lead to: itself, if it could be changed. */
  replacement(current: unknown, type: ColumnType | undefined, at: number, inSecret: boolean): unknown {
    const hidden = inSecret || type?.spec.hidden === true;
    const step = this.#steps[at];
    if (step === undefined) return this.#converted(this.#value, type, at, hidden);
    checkHasMembers(type, step, this.#path);
    const kind = type?.spec.codec.name;
    if (kind === "json" || kind === "custom") {
      // These are checked as a whole, so the change is tried on a copy.
      const changed = this.#inData(cloneValue(current, type), at, hidden);
      return this.#converted(changed, type, at, hidden);
    }
    if (kind === "list" || Array.isArray(current))
      return this.#inList(current ?? [], type?.spec.element, at, hidden);
    const model = modelOfValue(current, type) ?? (type && embeddedModel(type));
    return model ? this.#inObject(current, model, at, hidden) : this.#inData(current, at, hidden);
  }

  #converted(value: unknown, type: ColumnType | undefined, at: number, hidden: boolean): unknown {
    if (type === undefined) return value;
    const label = this.#steps.slice(0, at).reduce<string>(extendPath, this.#owner);
    return settled(GIVEN.acceptorOf(type)(value), label, value, hidden);
  }

  #inList(items: unknown, element: ColumnType | undefined, at: number, hidden: boolean): unknown {
    const position = positionOfStep(this.#steps[at]!);
    if (position === undefined || !Array.isArray(items))
      throw invalidPath(
        this.#path,
        `cannot set ${show(this.#steps[at])} of a list. Give a position, as in [0]`,
      );
    if (position > items.length)
      throw invalidPath(
        this.#path,
        `would leave a gap in a list, whose next free position is ${items.length}`,
      );
    this.#put(items, String(position), this.replacement(items[position], element, at + 1, hidden));
    return items;
  }

  #inData(current: unknown, at: number, hidden: boolean): unknown {
    const step = this.#steps[at]!;
    const holder = current ?? (typeof step === "number" ? [] : {});
    if (Array.isArray(holder)) return this.#inList(holder, undefined, at, hidden);
    if (!isOrdinary(holder)) throw invalidPath(this.#path, `cannot set ${show(step)} of ${kindOf(holder)}`);
    const name = String(step);
    this.#put(holder, name, this.replacement(dataMember(holder, name), undefined, at + 1, hidden));
    return holder;
  }

  #put(holder: object, name: string, value: unknown): void {
    if (value !== undefined && dataMember(holder, name) === value) return;
    try {
      setOwn(holder as Record<string, unknown>, name, value);
    } catch (thrown) {
      throw invalidPath(this.#path, `cannot be set: ${messageOf(thrown)}`);
    }
  }

  #inObject(current: unknown, model: EntityModel, at: number, hidden: boolean): unknown {
    const name = String(this.#steps[at]);
    const object = typeof current === "object" && current !== null ? current : undefined;
    if (object === undefined && model.discriminator !== undefined && model.variant === undefined) {
      throw new RowcastError(
        "AMBIGUOUS_TYPE",
        `The path ${show(this.#path)} leads through a missing ${model.name}, which could be any of its variants. Set that object first.`,
      );
    }
    const member = findMember(model, name);
    if (member === undefined) throw unknownMember(model, name);
    const before = object && member.get(object);
    const isLast = at + 1 === this.#steps.length;
    const value = isLast
      ? convertFor(model, member, this.#value, { label: joinPath(this.#owner, this.#path), hidden })
      : this.replacement(before, member.type, at + 1, hidden);
    if (object === undefined)
      return instantiate(model, (each) => (each === member ? value : startingValue(model, each)));
    if (value === before && !isLast) return object;
    // An immutable value object is replaced in its holder.
    if (at > 0 && model.construct !== undefined && Object.isFrozen(object))
      return instantiate(model, (each) => (each === member ? value : each.get(object)));
    assign(model, member, object, value);
    return object;
  }
}

/**
 * Sets the value at a path, converted by its column's type. Missing parents are created as their declared class.
 *
 * @example setPath(customer, "address.city", "Oslo")
 */
export function setPath<T extends object, P extends string>(
  object: T,
  path: P & CheckPath<T, P>,
  value: NoInfer<Convertible<ValueAt<T, P>>>,
): void {
  checkObject("The first argument of setPath()", object);
  new Assignment(object, path, value).replacement(object, undefined, 0, false);
}
