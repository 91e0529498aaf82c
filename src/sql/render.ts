import { BoundedCache } from "../base/bounded-cache.ts";
import { suggestion } from "../base/names.ts";
import { isRecord, memberOf } from "../base/objects.ts";
import { kindOf } from "../base/show.ts";
import { RowcastError } from "../errors.ts";
import { Fragment, Identifier } from "./fragment.ts";
import { type Bind, buildStatement, type Notation, type Parameter, type Statement } from "./notation.ts";
import { toListItems, toParameter, unwrapTyped } from "./parameters.ts";
import { checkNoNul, findSlots, MARK, type Slot, type SlotStyle } from "./template.ts";

/** SQL text that has been lexed. */
interface Template {
  readonly text: string;
  readonly slots: readonly Slot[];
  /** The finished text when no value is a list. */
  readonly plain: string;
}

const MOST_CACHED_TEMPLATES = 500;
/** Longer text is rarely run twice, and would make the cache heavy. */
export const LONGEST_CACHED_SQL = 20_000;

function isList(value: unknown): value is Iterable<unknown> {
  return Array.isArray(value) || value instanceof Set;
}

function invalidParameters(message: string): RowcastError {
  return new RowcastError("INVALID_PARAMETER", message);
}

/** Turns fragments and parameterised strings into one database's statements. Each text is lexed once. */
export class Renderer {
  readonly #notation: Notation;
  readonly #byLiteral = new WeakMap<readonly string[], Template>();
  readonly #byText: Record<SlotStyle, BoundedCache<string, Template>> = {
    named: new BoundedCache(MOST_CACHED_TEMPLATES),
    positional: new BoundedCache(MOST_CACHED_TEMPLATES),
    marked: new BoundedCache(MOST_CACHED_TEMPLATES),
  };

  constructor(notation: Notation) {
    this.#notation = notation;
  }

  fragment(fragment: Fragment): Statement {
    const { texts, values } = fragment;
    const isFlat = !values.some((value) => value instanceof Fragment || value instanceof Identifier);
    const known = isFlat ? this.#byLiteral.get(texts) : undefined;
    if (known !== undefined) return this.#statement(known, values);
    const flattened: unknown[] = [];
    const template = this.#flatten(fragment, flattened);
    if (isFlat) this.#byLiteral.set(texts, template);
    return this.#statement(template, flattened);
  }

  /** A fragment as part of a larger statement. */
  inline(fragment: Fragment, bind: Bind): string {
    const values: unknown[] = [];
    return this.#fill(this.#flatten(fragment, values), values, bind);
  }

  /** A string with an object for its `:name` parameters, an array for its `?`, or none. */
  text(text: string, parameters: unknown): Statement {
    checkNoNul(text);
    if (parameters === undefined) return { text, values: [] };
    if (Array.isArray(parameters)) return this.#positional(text, parameters);
    if (!isRecord(parameters)) {
      throw invalidParameters(
        `The parameters must be an object for :name or an array for ?, got ${kindOf(parameters)}.`,
      );
    }
    const template = this.#template(text, "named");
    const values = template.slots.map(({ name = "" }) => {
      const value = memberOf(parameters, name);
      if (value !== undefined || Object.hasOwn(parameters, name)) return unwrapTyped(value);
      throw invalidParameters(`Parameter :${name} has no value.${suggestion(name, Object.keys(parameters))}`);
    });
    return this.#statement(template, values);
  }

  #positional(text: string, parameters: readonly unknown[]): Statement {
    const template = this.#template(text, "positional");
    const values = Array.from(parameters, unwrapTyped);
    const { length } = template.slots;
    if (length === values.length) return this.#statement(template, values);
    const first = this.#notation.placeholder(1);
    if (length === 0 && first !== "?" && text.includes(first)) {
      return { text, values: values.map((value, at) => toParameter(value, at + 1, this.#notation)) };
    }
    throw invalidParameters(
      `The statement has ${length} ? placeholders, but the array holds ${values.length} values.`,
    );
  }

  #flatten(fragment: Fragment, values: unknown[]): Template {
    let text = "";
    // A stack of our own, since a fragment built up in a loop nests once for each turn.
    const pending = [{ fragment, at: 0 }];
    for (let top = pending.at(-1); top !== undefined; top = pending.at(-1)) {
      const piece = top.fragment.texts[top.at]!;
      checkNoNul(piece);
      text += piece;
      const isLast = top.at === top.fragment.values.length;
      const value = top.fragment.values[top.at++];
      if (isLast) pending.pop();
      else if (value instanceof Fragment) pending.push({ fragment: value, at: 0 });
      else if (value instanceof Identifier)
        text += value.parts.map((part) => this.#notation.quote(part)).join(".");
      else {
        text += MARK;
        values.push(value);
      }
    }
    const template = this.#template(text, "marked");
    if (template.slots.length === values.length) return template;
    throw new RowcastError(
      "INVALID_STATEMENT",
      "A value stands inside a quoted string or a comment, where it cannot be bound. Remove the quotes, and put any % signs in the value.",
    );
  }

  #template(text: string, style: SlotStyle): Template {
    const known = this.#byText[style].get(text);
    if (known !== undefined) return known;
    const slots = findSlots(text, style, this.#notation.syntax);
    const plain = splice(text, slots, (slot, at) => single(slot, this.#notation.placeholder(at + 1), text));
    const template = { text, slots, plain };
    return text.length > LONGEST_CACHED_SQL ? template : this.#byText[style].set(text, template);
  }

  #statement(template: Template, values: readonly unknown[]): Statement {
    const { slots } = template;
    const checked: Parameter[] = [];
    for (let at = 0; at < slots.length; at++) {
      const slot = slots[at]!;
      if (slot.list !== undefined && isList(values[at]))
        return buildStatement(this.#notation, (bind) => this.#fill(template, values, bind));
      checked.push(toParameter(values[at], nameOf(slot, at), this.#notation));
    }
    return { text: template.plain, values: checked };
  }

  #fill({ text, slots }: Template, values: readonly unknown[], bind: Bind): string {
    const notation = this.#notation;
    return splice(text, slots, (slot, at) => {
      const value = values[at];
      if (slot.list === undefined || !isList(value))
        return single(slot, bind(toParameter(value, nameOf(slot, at), notation)), text);
      return {
        ...slot.list,
        text: notation.membership(toListItems(value, nameOf(slot, at), notation), slot.list.negated, bind),
      };
    });
  }
}

function nameOf(slot: Slot, at: number): string | number {
  return slot.name === undefined ? at + 1 : `:${slot.name}`;
}

interface Replacement {
  readonly start: number;
  readonly end: number;
  readonly text: string;
}

/** Keeps a placeholder apart from a word beside it: `limit$1` and `?2` would be other tokens. */
function single({ start, end }: Slot, placeholder: string, text: string): Replacement {
  const gap = (neighbour: string | undefined): string => (/[\w$]/.test(neighbour ?? "") ? " " : "");
  return { start, end, text: gap(text[start - 1]) + placeholder + gap(text[end]) };
}

function splice(
  text: string,
  slots: readonly Slot[],
  replace: (slot: Slot, at: number) => Replacement,
): string {
  let spliced = "";
  let done = 0;
  slots.forEach((slot, at) => {
    const replacement = replace(slot, at);
    spliced += text.slice(done, replacement.start) + replacement.text;
    done = replacement.end;
  });
  return spliced + text.slice(done);
}
