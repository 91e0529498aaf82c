import { AsyncLocalStorage } from "node:async_hooks";
import type { Scope } from "./scope.ts";

/** For each database, the innermost scope whose callback the running code descends from. */
type Ambient = ReadonlyMap<object, Scope>;

const storage = new AsyncLocalStorage<Ambient>();
/**
 * The scopes that code must be able to find: open ones, and rolled-back ones while anything refers to
 * them. With none, the storage is switched off, since before Node 24 it slows every promise in the process.
 */
let findable = 0;
const collected = new FinalizationRegistry(forgetScope);

function forgetScope(): void {
  if (--findable === 0) storage.disable();
}

/** The innermost scope of a database that the running code descends from. It may have finished. */
export function ambientScope(owner: object): Scope | undefined {
  return findable === 0 ? undefined : storage.getStore()?.get(owner);
}

/** Runs a callback so that it, and all that it starts, finds the scope. */
export function runInside<T>(owner: object, scope: Scope, callback: () => T): T {
  findable++;
  void scope.ended.then(() => {
    // Code that descends from the callback holds the scope, so once that is collected no such code is left.
    if (scope.outcome === "rolled back") collected.register(scope, undefined);
    else forgetScope();
  });
  return storage.run(new Map(storage.getStore()).set(owner, scope), callback);
}

/** Runs a callback so that neither it nor what it starts finds any scope of a database. */
export function runOutside<T>(owner: object, callback: () => T): T {
  if (ambientScope(owner) === undefined) return callback();
  const others = new Map(storage.getStore());
  others.delete(owner);
  return storage.run(others, callback);
}
