import { isPlainObject, setOwn } from "../../base/objects.ts";
import { Refusal } from "../../columns/codec.ts";
import type { ColumnType } from "../../columns/column-type.ts";
import type { EntityModel } from "../../entity/model.ts";
import { equalValues } from "../comparing/equals.ts";
import { isCustom } from "../parts.ts";
import {
  assign,
  findMember,
  isOrdinary,
  type Member,
  membersOf,
  modelOfValue,
  nested,
} from "../types/members.ts";
import { instantiate } from "./instantiate.ts";

type Members = Record<string, unknown>;

/** A copy of a built-in object that holds no others; undefined for anything else. */
function cloneBuiltIn(value: object): object | undefined {
  if (value instanceof Date) return new Date(value.getTime());
  if (value instanceof Uint8Array) return Buffer.isBuffer(value) ? Buffer.from(value) : value.slice();
  if (value instanceof URL) return new URL(value.href);
  const isStructured = value instanceof RegExp || value instanceof ArrayBuffer || ArrayBuffer.isView(value);
  return isStructured ? structuredClone(value) : undefined;
}

/** Only the constructor can give an instance its `#private` fields, so it is tried first. */
function emptyLike(original: object, model: EntityModel | undefined): Members {
  if (model !== undefined) {
    try {
      const made = new (model.class as new () => Members)();
      if (made !== original && Object.isExtensible(made)) return made;
    } catch {
      // It needs arguments.
    }
  }
  return Object.create(Object.getPrototypeOf(original));
}

function alreadyHolds(copy: object, member: Member, value: unknown): boolean {
  try {
    return equalValues(member.get(copy), value, member.type);
  } catch {
    // A getter may fail until its setter has run.
    return false;
  }
}

class Cloning {
  readonly #copies = new Map<object, unknown>();
  /** Relations wait their turn, since a web of related rows is long without being nested. */
  readonly #waiting: (() => void)[] = [];

  run(value: unknown, type: ColumnType | undefined): unknown {
    const copy = this.#value(value, type);
    for (const task of this.#waiting) task();
    return copy;
  }

  #value(value: unknown, type?: ColumnType): unknown {
    if (typeof value !== "object" || value === null) return value;
    return this.#copies.get(value) ?? cloneBuiltIn(value) ?? nested(() => this.#object(value, type));
  }

  #remember<T>(original: object, copy: T): T {
    this.#copies.set(original, copy);
    return copy;
  }

  #object(value: object, type: ColumnType | undefined): unknown {
    if (isCustom(type) && !isPlainObject(value) && !Array.isArray(value)) {
      // Its state may be private, but its converter knows how to get it out and back in.
      const { store, read } = type.spec.codec;
      const cell = store!(value);
      const copy = cell instanceof Refusal || cell === null ? undefined : read(this.#value(cell));
      if (copy instanceof value.constructor) return this.#remember(value, copy);
    }
    if (Array.isArray(value)) {
      const items = this.#remember(value, [] as unknown[]);
      for (const item of value) items.push(this.#value(item, type?.spec.element));
      return items;
    }
    if (value instanceof Set) {
      const items = this.#remember(value, new Set());
      for (const item of value) items.add(this.#value(item));
      return items;
    }
    if (value instanceof Map) {
      const entries = this.#remember(value, new Map());
      for (const [key, item] of value) entries.set(this.#value(key), this.#value(item));
      return entries;
    }
    const ownModel = modelOfValue(value);
    if (ownModel === undefined && !isOrdinary(value)) return value;
    return this.#record(value as Members, ownModel, ownModel ?? modelOfValue(value, type));
  }

  #record(original: Members, ownModel: EntityModel | undefined, model: EntityModel | undefined): object {
    const isConstructed = ownModel?.construct !== undefined;
    const copy = isConstructed
      ? (instantiate(ownModel, (member) =>
          member.relation ? undefined : this.#value(member.get(original), member.type),
        ) as Members)
      : emptyLike(original, ownModel);
    this.#remember(original, copy);
    if (Object.isFrozen(copy) && isConstructed) return copy;

    for (const key of Object.keys(copy)) if (!Object.hasOwn(original, key)) delete copy[key];
    for (const [key, value] of Object.entries(original)) {
      const member = model && findMember(model, key);
      // An arrow function that the constructor made is bound to the copy, as it should be.
      const isMade = typeof value === "function" || (isConstructed && member && !member.relation);
      if (isMade && Object.hasOwn(copy, key)) continue;
      const set = (): void => setOwn(copy, key, this.#value(value, member?.type));
      if (member?.relation) this.#waiting.push(set);
      else set();
    }
    if (ownModel !== undefined && !isConstructed) this.#accessors(original, copy, ownModel);
    return copy;
  }

  /** A setter is called only if copying the fields did not bring its value, since it may change what it is given. */
  #accessors(original: object, copy: object, model: EntityModel): void {
    for (const member of membersOf(model)) {
      if (Object.hasOwn(original, member.name)) continue;
      const value = member.get(original);
      if (!alreadyHolds(copy, member, value)) assign(model, member, copy, this.#value(value, member.type));
    }
  }
}

/** A copy of data that a JSON column has accepted, which therefore has no cycle, class or excessive depth. */
export function cloneJson(value: unknown): unknown {
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return value.map(cloneJson);
  const copy: Members = {};
  for (const key of Object.keys(value)) setOwn(copy, key, cloneJson((value as Members)[key]));
  return copy;
}

export function cloneValue(value: unknown, type: ColumnType | undefined): unknown {
  if (typeof value !== "object" || value === null) return value;
  return cloneBuiltIn(value) ?? new Cloning().run(value, type);
}

/** A deep copy, with the same classes, hidden columns, loaded relations and cycles. Nothing is converted or validated. */
export function clone<T>(value: T): T {
  return cloneValue(value, undefined) as T;
}
