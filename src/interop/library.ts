import type * as ClassTransformer from "class-transformer";
import type { MetadataStorage } from "class-transformer/types/MetadataStorage.js";
import { RowcastError } from "../errors.ts";
import requireLibrary from "./require-library.cts";

/** class-transformer, with the two parts that its index leaves out. */
type Library = typeof ClassTransformer & {
  readonly defaultMetadataStorage: MetadataStorage;
  readonly TransformOperationExecutor: new (
    direction: ClassTransformer.TransformationType,
    options: ClassTransformer.ClassTransformOptions,
  ) => { getKeys(target: unknown, object: object, isMap: boolean): string[] };
};

function load(): Library {
  try {
    return (requireLibrary as () => Library)();
  } catch (cause) {
    if ((cause as NodeJS.ErrnoException).code !== "MODULE_NOT_FOUND") throw cause;
    throw new RowcastError(
      "MISSING_DEPENDENCY",
      'rowcast/class-transformer needs version 0.5 of the package "class-transformer". Run: npm install class-transformer',
      { cause },
    );
  }
}

/** A bundler may give the decorators another copy of the storage, where every `@Exclude` would go unseen. */
function withOneStorage(loaded: Library): Library {
  class Probe {}
  loaded.Expose()(Probe.prototype, "probe");
  if (loaded.defaultMetadataStorage?.findExposeMetadata(Probe, "probe") !== undefined) return loaded;
  throw new RowcastError(
    "UNSUPPORTED",
    "The decorators' metadata is out of reach, because class-transformer is bundled twice or is not version 0.5. Mark it as external in your bundler.",
  );
}

export const library: Library = withOneStorage(load());
