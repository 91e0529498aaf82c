import { setOwn } from "../base/objects.ts";
import { Refusal } from "../columns/codec.ts";
import { GeneratedCode, identityOf } from "./generated-code.ts";
import { gatheredName } from "./interpreter.ts";
import { gathersValues, type ObjectStep, type RowReader, thrownFault } from "./steps.ts";

/**
 * Builds objects with straight-line code: each cell has a call site of its own, so the engine can
 * inline its conversion. Gives undefined where code generation is forbidden.
 */
export function compileObject(step: ObjectStep): RowReader | undefined {
  const { model, fields } = step;
  const code = new GeneratedCode();
  const refusal = code.constant(Refusal);
  const reads = fields.map(({ source }, at) => {
    if (typeof source === "function") return `const v${at} = ${code.constant(source)}(cells, faults, row);`;
    const [cell, value] = [`c${at}`, `v${at}`];
    return `const ${cell} = cells[${source.position}];
      const ${value} = ${cell} === null || ${cell} === undefined
        ? ${code.constant(source.readEmpty)}(${cell}) : ${code.constant(source.readPresent)}(${cell});
      if (typeof ${value} === "object" && ${value} instanceof ${refusal})
        faults.push({ site: ${code.constant(source.site)}, cell: ${cell}, refusal: ${value} });`;
  });
  const source = `function readRow(cells, faults, row) {
    const before = faults.length;
    ${reads.join("\n")}
    if (faults.length > before) return undefined;
    ${gathersValues(model) ? gatherValues(step, code) : buildInstance(step, code)}
  }`;
  const types = fields.map(({ property }) => [property.name, property.type.spec.codec.name]);
  return code.build(source, `${model.class ? identityOf(model.class) : ""}${JSON.stringify(types)}`);
}

function gatherValues({ fields }: ObjectStep, code: GeneratedCode): string {
  const keys = fields.map(({ property }) => code.constant(gatheredName(property)));
  const firstSkippable = fields.findIndex(({ maySkip }) => maySkip);
  const certain = firstSkippable < 0 ? fields.length : firstSkippable;
  const set = code.constant(setOwn);
  const literal = keys.slice(0, certain).map((key, at) => `[${key}]: v${at}`);
  const rest = fields.map(
    ({ maySkip }, at) => `${maySkip ? `if (v${at} !== undefined) ` : ""}${set}(values, ${keys[at]}, v${at});`,
  );
  return `const values = { ${literal} }; ${rest.slice(certain).join("\n")} return values;`;
}

function buildInstance(step: ObjectStep, code: GeneratedCode): string {
  const assignments = step.fields.map(
    ({ property, maySkip }, at) =>
      `at = ${at}; ${maySkip ? `if (v${at} !== undefined) ` : ""}${code.set("object", property, `v${at}`)};`,
  );
  return `let at = -1;
    try {
      const object = new ${code.constant(step.model.class)}();
      ${assignments.join("\n")}
      return object;
    } catch (thrown) {
      faults.push(${code.constant(thrownFault)}(${code.constant(step)}, at, thrown, cells));
      return undefined;
    }`;
}
