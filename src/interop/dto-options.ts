import type { ClassTransformOptions } from "class-transformer";
import {
  aBoolean,
  aListOf,
  anObject,
  aString,
  checkDefinition,
  checkOptions,
  type OptionRule,
  oneOf,
} from "../base/options.ts";
import { isClass } from "../entity/model.ts";

const RULES: Record<keyof ClassTransformOptions, OptionRule> = {
  strategy: oneOf("excludeAll", "exposeAll"),
  excludeExtraneousValues: aBoolean,
  groups: aListOf(aString),
  version: { expected: "a number", accepts: Number.isFinite },
  excludePrefixes: aListOf(aString),
  ignoreDecorators: oneOf(false),
  targetMaps: aListOf(anObject),
  enableCircularCheck: aBoolean,
  enableImplicitConversion: aBoolean,
  exposeDefaultValues: aBoolean,
  exposeUnsetFields: aBoolean,
};

/** Checks the class and the library's options that `owner` was given. */
export function checkDto(owner: string, dto: unknown, options: unknown): void {
  checkDefinition(`The first argument of ${owner}`, dto, { expected: "a class", accepts: isClass });
  checkOptions(owner, options, RULES);
}
