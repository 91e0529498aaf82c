import { BoundedCache } from "../base/bounded-cache.ts";
import type { PropertyModel } from "../entity/model.ts";

const MOST_CACHED_FUNCTIONS = 500;
const factories = new BoundedCache<string, (...values: unknown[]) => unknown>(MOST_CACHED_FUNCTIONS);
const identities = new WeakMap<object, number>();
let nextIdentity = 0;

/** A number that stands for an object in a cache key. */
export function identityOf(object: object): number {
  if (!identities.has(object)) identities.set(object, nextIdentity++);
  return identities.get(object)!;
}

/** Assembles a function. Values reach it as numbered constants, never as source text. */
export class GeneratedCode {
  readonly #constants: unknown[] = [];

  /** The name by which the code refers to a value. */
  constant(value: unknown): string {
    return `k${this.#constants.push(value) - 1}`;
  }

  /** Source that reads a class's property. */
  get(object: string, property: PropertyModel): string {
    return isSpelledOut(property)
      ? `${object}.${property.name}`
      : `${this.constant(property.get)}(${object})`;
  }

  /** Source that sets a class's property. */
  set(object: string, property: PropertyModel, value: string): string {
    if (isSpelledOut(property)) return `${object}.${property.name} = ${value}`;
    return `${this.constant(property.set)}(${object}, ${value})`;
  }

  /**
   * The function that `source` spells, or undefined where code generation is forbidden. Functions share
   * compiled code only if their `usage` is the same too, since the engine tunes code to the objects it meets.
   */
  build<F>(source: string, usage: string): F | undefined {
    const key = `${usage}\n${source}`;
    let factory = factories.get(key);
    if (factory === undefined) {
      const names = this.#constants.map((_, index) => `k${index}`);
      try {
        // The number keeps the engine's own cache from joining functions that we keep apart.
        const body = `"use strict"; /* ${nextIdentity++} */ const [${names}] = constants; return ${source};`;
        factory = factories.set(key, new Function("constants", body) as (...values: unknown[]) => unknown);
      } catch (thrown) {
        if (thrown instanceof EvalError) return undefined;
        throw thrown;
      }
    }
    return factory(this.#constants) as F;
  }
}

/** Only a class's plain identifier is written out: setting by computed name turns a wide object into a slow dictionary. */
function isSpelledOut({ name, declaredBy }: PropertyModel): boolean {
  return declaredBy !== undefined && /^[A-Za-z_$][\w$]*$/.test(name) && !(name in Object.prototype);
}
