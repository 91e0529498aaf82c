const specimens = new Map<object, object>();

/**
 * Keeps one unused instance of a short-lived class for good. A full garbage collection that finds none
 * drops the class's hidden class, and with it the optimised code of every function that handles one.
 */
export function keepHiddenClass<A extends unknown[]>(kind: new (...given: A) => object, ...given: A): void {
  if (!specimens.has(kind)) specimens.set(kind, new kind(...given));
}
