import { CycleGuard } from "../base/cycle-guard.ts";
import { equalBytes } from "./binary.ts";

/** Compares undeclared data by value. It keeps its own stack, so neither depth nor a cycle overflows. */
export function equalData(first: unknown, second: unknown): boolean {
  const pending = [first, second];
  const guard = new CycleGuard();
  while (pending.length > 0) {
    const b = pending.pop();
    const a = pending.pop();
    if (a === b || Object.is(a, b)) continue;
    if (typeof a !== "object" || typeof b !== "object" || a === null || b === null) return false;
    if (!guard.repeats(a, b) && !pushMembers(a, b, pending)) return false;
  }
  return true;
}

function hasJson(value: object): value is { toJSON(): unknown } {
  return "toJSON" in value && typeof value.toJSON === "function";
}

/** Queues the members of two objects for comparison; false if they already differ. */
function pushMembers(a: object, b: object, pending: unknown[]): boolean {
  if (Array.isArray(a)) {
    if (!Array.isArray(b) || a.length !== b.length) return false;
    for (let index = 0; index < a.length; index++) pending.push(a[index], b[index]);
    return true;
  }
  if (a instanceof Date) return b instanceof Date && Object.is(a.getTime(), b.getTime());
  if (a instanceof Uint8Array) return b instanceof Uint8Array && equalBytes(a, b);
  const tag = Object.prototype.toString.call(a);
  if (tag !== Object.prototype.toString.call(b)) return false;
  if (a instanceof Map || a instanceof Set) pending.push([...a], [...(b as Iterable<unknown>)]);
  // A URL or a RegExp keeps its state out of reach of Object.keys.
  else if (tag !== "[object Object]" && String(a) !== String(b)) return false;
  const keys = Object.keys(a);
  if (keys.length !== Object.keys(b).length) return false;
  // A class may keep all its state in private fields.
  if (keys.length === 0 && hasJson(a) && hasJson(b)) pending.push(a.toJSON(), b.toJSON());
  for (const key of keys) {
    if (!Object.hasOwn(b, key)) return false;
    pending.push((a as Record<string, unknown>)[key], (b as Record<string, unknown>)[key]);
  }
  return true;
}
