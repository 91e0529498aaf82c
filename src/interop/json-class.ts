import type { ClassConstructor, ClassTransformOptions } from "class-transformer";
import { isPlainObject } from "../base/objects.ts";
import { type Codec, Refusal, refuse } from "../columns/codec.ts";
import type { ColumnType } from "../columns/column-type.ts";
import { equalData } from "../columns/equality.ts";
import { jsonCodec } from "../columns/json.ts";
import { checkJsonData } from "../columns/json-text.ts";
import { columnType } from "../columns/t.ts";
import { messageOf } from "../errors.ts";
import { DtoInput } from "./dto-input.ts";
import { checkDto } from "./dto-options.ts";
import { library } from "./library.ts";

const JSON_DATA = jsonCodec(undefined);

/**
 * A JSON column that holds an instance of a class: read with `plainToInstance`, written with `instanceToPlain`.
 *
 * @example `@column(jsonClass(Settings)) settings!: Settings;`
 */
export function jsonClass<T extends object>(
  dto: ClassConstructor<T>,
  options: ClassTransformOptions = {},
): ColumnType<T, false> {
  checkDto("jsonClass()", dto, options);
  const expected = `a JSON object for ${dto.name}`;
  const [stored, written] = [new DtoInput(options), new DtoInput(options, true)];

  function attempt<R>(convert: () => R): R | Refusal {
    try {
      return convert();
    } catch (thrown) {
      return refuse(expected, messageOf(thrown));
    }
  }

  function revive(data: unknown, input: DtoInput): T | Refusal {
    if (!isPlainObject(data)) return data instanceof Refusal ? data : refuse(expected);
    const ready = input.object(dto, data);
    return ready instanceof Refusal ? ready : attempt(() => library.plainToInstance(dto, ready, options));
  }

  function store(instance: T): string | Refusal {
    const plain = attempt(() => library.instanceToPlain(instance, options));
    const checked = plain instanceof Refusal ? plain : checkJsonData(plain, true);
    return checked instanceof Refusal ? checked : JSON.stringify(checked);
  }

  function toNested(instance: T): unknown {
    const text = store(instance);
    return text instanceof Refusal ? text : JSON.parse(text);
  }

  const codec: Codec<T> = {
    name: "json",
    facts: JSON_DATA.facts,
    expected,
    read: (cell) => revive(JSON_DATA.read(cell), stored),
    readNested: (member) => revive(JSON_DATA.readNested!(member), stored),
    accept: (value) => (value instanceof dto ? value : revive(value, written)),
    store,
    toNested,
    equals(a, b) {
      const data = toNested(a);
      return data instanceof Refusal ? equalData(a, b) : equalData(data, toNested(b));
    },
  };
  // Having a schema tells the rest of rowcast that this JSON is revived, and by the user's code.
  const validate = (value: unknown): { value: unknown } | { issues: { message: string }[] } => {
    const result = codec.accept!(value);
    return result instanceof Refusal
      ? { issues: [{ message: result.reason ?? result.expected }] }
      : { value: result };
  };
  return columnType(codec, { schema: { "~standard": { version: 1, vendor: "rowcast", validate } } });
}
