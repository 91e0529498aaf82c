import {
  aBoolean,
  aListOf,
  aName,
  anObject,
  anything,
  aSignal,
  aString,
  aWholeNumber,
  checkOptions,
  either,
  type OptionRule,
  type OptionRules,
  oneOf,
} from "../base/options.ts";

const aMode = oneOf("update", "share");
const aLock: OptionRule = {
  expected: '"update", "share" or { mode, skipLocked, noWait }',
  accepts(value) {
    if (!anObject.accepts(value)) return aMode.accepts(value);
    checkOptions('"lock"', value, { mode: aMode, skipLocked: aBoolean, noWait: aBoolean });
    return true;
  },
};
const select = aListOf(aString);

export const ROUTING_OPTIONS: OptionRules = { primary: aBoolean, signal: aSignal, withDeleted: aBoolean };
const RELATION_OPTIONS: OptionRules = {
  where: anything,
  orderBy: anything,
  select,
  include: anObject,
};
export const INCLUDE_OPTIONS: OptionRules = {
  ...RELATION_OPTIONS,
  limit: aWholeNumber(0),
  withDeleted: aBoolean,
};
export const GET_OPTIONS: OptionRules = { ...ROUTING_OPTIONS, select, include: anObject, lock: aLock };
export const FIND_ONE_OPTIONS: OptionRules = { ...RELATION_OPTIONS, ...GET_OPTIONS, offset: aWholeNumber(0) };
export const FIND_OPTIONS: OptionRules = { ...FIND_ONE_OPTIONS, limit: aWholeNumber(0) };
export const PAGE_OPTIONS: OptionRules = {
  ...RELATION_OPTIONS,
  ...ROUTING_OPTIONS,
  limit: aWholeNumber(1, Number.MAX_SAFE_INTEGER - 1),
  after: anything,
  total: aBoolean,
};
export const WRITE_OPTIONS: OptionRules = { signal: aSignal };
export const UPDATE_OPTIONS: OptionRules = { ...WRITE_OPTIONS, withDeleted: aBoolean };
export const INSERT_MANY_OPTIONS: OptionRules = {
  ...WRITE_OPTIONS,
  returning: aBoolean,
  skipDuplicates: aBoolean,
};
export const UPSERT_OPTIONS: OptionRules = { ...WRITE_OPTIONS, on: either(aName, aListOf(aName)) };
