import { messageOf, RowcastError } from "../errors.ts";

/** The first frame of a stack that is in the user's own code, without its query and column. */
export function placeInUserCode(thrown: unknown): string | undefined {
  const ownFolder = /^.*\/(?:dist|src)\//.exec(new URL(import.meta.url).pathname)?.[0] ?? import.meta.url;
  const frames = thrown instanceof Error ? (thrown.stack ?? "").split("\n") : [];
  const frame = frames.find(
    (line) =>
      /^ +at .*:\d+:\d+\)?$/.test(line) && !/\bnode:|node_modules/.test(line) && !line.includes(ownFolder),
  );
  const [, file, line] = /([^\\/(?]{1,255})(?:\?[^:]*)?:(\d+):\d+\)?$/.exec(frame ?? "") ?? [];
  return file && `${file}, line ${line}`;
}

/** Why a user's module did not load, without the loader's own noise. */
export function loadFailure(thrown: unknown): string {
  const message = messageOf(thrown)
    .replace(/^Transform failed with \d+ errors?:\n/, "")
    .replace(/\nRequire stack:.*/s, "");
  if (message.includes("Top-level await"))
    return `${message}\nName the file .mts, or put "type": "module" in package.json.`;
  const place = placeInUserCode(thrown);
  return place === undefined ? message : `${message} (${place})`;
}

/** Whether a module failed to load only for want of a package, which the error names. */
export function isMissingPackage(thrown: unknown): boolean {
  return thrown instanceof RowcastError && thrown.code === "MISSING_DEPENDENCY";
}
