import { type Limits, limitError } from "../limits.ts";

const ESCAPE = /_x([0-9a-f]{4})_/gi;
/** What XML cannot hold, and an underscore that would be taken for the start of an escape. */
const NEEDS_ESCAPE = /[^\t\n\r\x20-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]|_(?=x[0-9a-f]{4})/giu;
const ENTITIES: Readonly<Record<string, string>> = {
  "&": "&amp;",
  "<": "&lt;",
  ">": "&gt;",
  '"': "&quot;",
  "\r": "&#13;",
};

export function escapeXml(text: string): string {
  return text
    .replace(
      NEEDS_ESCAPE,
      (character) => `_x${character.charCodeAt(0).toString(16).toUpperCase().padStart(4, "0")}_`,
    )
    .replace(/[&<>"\r]/g, (character) => ENTITIES[character]!);
}

/** Undoes the `_x000D_` by which a workbook spells characters that XML cannot hold. */
export function unescapeText(text: string): string {
  return text.includes("_x")
    ? text.replace(ESCAPE, (_, hex: string) => String.fromCharCode(Number.parseInt(hex, 16)))
    : text;
}

/** Gathers a cell's text from its `v`, or from the `t` of each rich-text run, without the pronunciation guides. */
export class CellText {
  /** Undefined until an element that holds text has been seen. */
  #text: string | undefined;
  #isInside = false;
  #isPhonetic = false;
  readonly #limits: Limits;
  readonly #subject: () => string;

  constructor(limits: Limits, subject: () => string) {
    this.#limits = limits;
    this.#subject = subject;
  }

  open(name: string): void {
    if (name === "v" || name === "t") {
      this.#isInside = !this.#isPhonetic;
      this.#text ??= "";
    } else if (name === "rPh") this.#isPhonetic = true;
    else if (name === "is") this.#text = "";
  }

  readonly add = (text: string): void => {
    if (!this.#isInside) return;
    this.#text += text;
    if (this.#text!.length > this.#limits.cellSize)
      throw limitError(this.#subject(), "cellSize", this.#limits);
  };

  close(name: string): void {
    this.#isInside = false;
    if (name === "rPh") this.#isPhonetic = false;
  }

  take(): string | undefined {
    const text = this.#text;
    this.#text = undefined;
    return text;
  }
}
