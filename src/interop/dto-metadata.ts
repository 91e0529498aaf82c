import type { ClassTransformOptions } from "class-transformer";
import type { Class } from "../columns/column-type.ts";
import { lineageOf } from "../entity/declarations.ts";
import { initialValues } from "../entity/inference.ts";
import { library } from "./library.ts";

/** What class-transformer's decorators say of one property. */
export interface DtoProperty {
  readonly name: string;
  /** The key that it is read from: `@Expose({ name })`, else its own name. */
  readonly source: string;
  /** The library passes over it, by `@Exclude`, a strategy, a group or a version. */
  readonly isSkipped: boolean;
  readonly transforms: readonly ((value: unknown, holder: object) => unknown)[];
  /** It holds an array, a Set or a Map of its type. */
  readonly collection: unknown;
  /** The class that a value, or each of its items, becomes; undefined if it stays as it is. */
  typeFor(value: unknown, holder: Record<string, unknown>): unknown;
}

type ByProperty = Map<unknown, Map<string | undefined, unknown>>;

const { defaultMetadataStorage: metadata, TransformationType, TransformOperationExecutor } = library;

function propertyNames(dto: Class): string[] {
  const kinds = metadata as unknown as Record<string, ByProperty>;
  const decorated = [
    "_exposeMetadatas",
    "_excludeMetadatas",
    "_typeMetadatas",
    "_transformMetadatas",
  ].flatMap((kind) => lineageOf(dto).flatMap((level) => [...(kinds[kind]!.get(level)?.keys() ?? [])]));
  return [...new Set([...initialValues(dto).keys(), ...decorated])].filter((name) => name !== undefined);
}

function designType(dto: Class, name: string): unknown {
  const { getMetadata } = Reflect as { getMetadata?(key: string, target: object, name: string): unknown };
  return getMetadata?.("design:type", dto.prototype, name);
}

/** Those of these keys that the library would read. Asking it keeps its rules of exposure in one place. */
export function keysRead(dto: Class, keys: readonly string[], options: ClassTransformOptions): string[] {
  const executor = new TransformOperationExecutor(TransformationType.PLAIN_TO_CLASS, options);
  return executor.getKeys(dto, Object.fromEntries(keys.map((key) => [key, null])), false);
}

/** The properties of a DTO that its decorators or a new instance reveal. */
export function dtoProperties(dto: Class, options: ClassTransformOptions): DtoProperty[] {
  const direction = TransformationType.PLAIN_TO_CLASS;
  return propertyNames(dto).map((name): DtoProperty => {
    const exposed = metadata.findExposeMetadata(dto, name);
    const source = exposed?.options?.name ?? name;
    const typed = metadata.findTypeMetadata(dto, name);
    const designed = designType(dto, name);
    const collection = [Array, Set, Map].find((kind) => kind === designed);
    const implicit = options.enableImplicitConversion && !collection ? designed : undefined;
    return {
      name,
      source,
      isSkipped: !keysRead(dto, [source], options).includes(source),
      transforms: metadata.findTransformMetadatas(dto, name, direction).map(
        ({ transformFn }) =>
          (value, obj) =>
            transformFn({ value, key: name, obj, type: direction, options }),
      ),
      collection,
      typeFor(value, object) {
        if (typed === undefined) return implicit;
        const { property, subTypes } = typed.options?.discriminator ?? {};
        const named = property && (value as Record<string, unknown> | null)?.[property];
        const newObject = Object.create(dto.prototype);
        return (
          subTypes?.find((subType) => subType.name === named)?.value ??
          (typed.typeFunction
            ? typed.typeFunction({ newObject, object, property: name })
            : typed.reflectedType)
        );
      },
    };
  });
}
