export { checkSchema } from "./check-schema.ts";
export type { SchemaDifference } from "./drift/draft.ts";
export { type ColumnInfo, inspect, type SchemaInfo, type TableInfo } from "./inspect.ts";
export { planSchema, type SchemaPlan } from "./plan-schema.ts";
export { type GenerateOptions, generateEntities } from "./pull/generate-entities.ts";
