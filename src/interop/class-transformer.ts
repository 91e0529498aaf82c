export { fromClassTransformer } from "./dto-target.ts";
export { jsonClass } from "./json-class.ts";
