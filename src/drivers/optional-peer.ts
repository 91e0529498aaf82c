import { RowcastError } from "../errors.ts";

/** Loads a driver library that the user installs. `load` holds the literal `import()`, so that bundlers can see it. */
export async function loadPeer<T>(name: string, database: string, load: () => Promise<T>): Promise<T> {
  try {
    return await load();
  } catch (cause) {
    const { code, message } = cause as NodeJS.ErrnoException;
    const isAbsent =
      (code === "ERR_MODULE_NOT_FOUND" || code === "MODULE_NOT_FOUND") && message.includes(`'${name}'`);
    if (!isAbsent) throw cause;
    throw new RowcastError(
      "MISSING_DEPENDENCY",
      `${database} needs the package "${name}". Run: npm install ${name}`,
      { cause },
    );
  }
}
