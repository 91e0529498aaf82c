/** The elements of a PostgreSQL array as text, nested as the array is. */
export type ArrayLiteral = (string | null | ArrayLiteral)[];

/** PostgreSQL's own limit. */
export const MOST_DIMENSIONS = 6;
const BOUNDS = /^(?:\[-?\d+:-?\d+\]){1,6}=/;
const BARE_ELEMENT = /[^,{}"\\]+/y;
const QUOTE_OR_ESCAPE = /["\\]/g;

/** Parses an array as PostgreSQL prints it, such as `{a,"b c",NULL}`; undefined if the text is not one. */
export function parseArrayLiteral(text: string): ArrayLiteral | undefined {
  let at = BOUNDS.exec(text)?.[0].length ?? 0;

  function quoted(): string | undefined {
    let element = "";
    for (at++; ; ) {
      QUOTE_OR_ESCAPE.lastIndex = at;
      const stop = QUOTE_OR_ESCAPE.exec(text)?.index;
      if (stop === undefined) return undefined;
      element += text.slice(at, stop);
      at = stop + 1;
      if (text[stop] === '"') return element;
      element += text[at++] ?? "";
    }
  }

  function bare(): string | null | undefined {
    BARE_ELEMENT.lastIndex = at;
    const element = BARE_ELEMENT.exec(text)?.[0];
    at += element?.length ?? 0;
    return element === "NULL" ? null : element;
  }

  function list(depth: number): ArrayLiteral | undefined {
    if (text[at] !== "{" || depth > MOST_DIMENSIONS) return undefined;
    const elements: ArrayLiteral = [];
    if (text[at + 1] === "}") at++;
    while (text[at] !== "}") {
      if (elements.length > 0 && text[at] !== ",") return undefined;
      at++;
      const element = text[at] === "{" ? list(depth + 1) : text[at] === '"' ? quoted() : bare();
      if (element === undefined) return undefined;
      elements.push(element);
    }
    at++;
    return elements;
  }

  const elements = list(1);
  return at === text.length ? elements : undefined;
}
