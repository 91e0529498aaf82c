import { pathToFileURL } from "node:url";

/** Loads a user's TypeScript or JavaScript module. A new `revision` loads it afresh. */
export async function loadModule(path: string, revision = ""): Promise<Record<string, unknown>> {
  const url = `${pathToFileURL(path)}${revision && `?${revision}`}`;
  // If our own source is being run as TypeScript, the process has a loader already.
  if (/ts$/.test(path) && !import.meta.url.endsWith(".ts")) (await import("tsx/esm/api")).register();
  return import(url);
}
