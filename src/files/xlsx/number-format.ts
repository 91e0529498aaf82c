import { isCurrency } from "../spellings/currency.ts";

/** What a cell's number format says about its number. */
export type NumberFormat =
  | { readonly kind: "plain" | "date" | "time" | "duration" | "keptRow" }
  | { readonly kind: "padded"; readonly wholePlaces: number; readonly places: number }
  /** Zeros that stand for digits, between separators, as in 00000-0000. */
  | { readonly kind: "masked"; readonly mask: string }
  | { readonly kind: "currency"; readonly currency: string }
  /** The first section that applies to a number shows it. */
  | { readonly kind: "sections"; readonly sections: readonly Section[] };

interface Section {
  applies(value: number): boolean;
  readonly format: NumberFormat;
}

/** Shows what General shows. On an empty cell, it marks a written row whose values are all NULL or blank. */
export const KEPT_ROW_CODE = "General;\\-General;General;@";

export const PLAIN: NumberFormat = { kind: "plain" };

/** The formats that ECMA-376 (18.8.30) gives an id and no code. Those from 27 on are East Asian and Thai. */
function builtInCode(id: number): string {
  const within = (first: number, last: number): boolean => id >= first && id <= last;
  if (id === 46 || id === 79) return "[h]";
  if (within(18, 21) || within(32, 33) || within(45, 47) || within(75, 76) || id === 78 || id === 80)
    return "h";
  if (within(14, 22) || within(27, 36) || within(50, 58) || within(71, 81)) return "d";
  return id === 2 ? "0.00" : "";
}

/** Excel allows no longer code. */
const LONGEST_CODE = 255;
const LITERALS = /"[^"]*"|[\\_*].|\[(?!h+\]|m+\]|s+\])[^\]]*\]|General|AM\/PM|A\/P/gi;

const CONDITION = /\[(<=|>=|<>|<|>|=)(-?\d+(?:\.\d+)?)\]/;
/** Colours, locales, conditions and padding. */
const UNSEEN = /\[[^\]$]*\]|\[\$-[^\]]*\]|[_*]./g;
/** `[$€-407]`, `"CHF"`, or a bare sign. */
const CURRENCY = /\[\$([^\]-]+)[^\]]*\]|\[[^\]]*\]|[_*].|"([^"]*)"|(\p{Sc})/gu;

function zerosFormat(code: string): NumberFormat | undefined {
  const zeros = /^(0{1,20})(?:\.(0{1,20}))?$/.exec(code);
  if (zeros !== null) return { kind: "padded", wholePlaces: zeros[1]!.length, places: zeros[2]?.length ?? 0 };
  const mask = code.replace(/[\\"]/g, "");
  return /^0+(?:[ ./-]0+)+$/.test(mask) && !/^0+\.0+$/.test(mask) ? { kind: "masked", mask } : undefined;
}

/** A format for codes, with leading zeros, that has several sections or a colour: `00000;@`. */
function codeSections(code: string): NumberFormat | undefined {
  const parts = code.split(";").filter((part) => !part.includes("@"));
  const hasCondition = CONDITION.test(code);
  const sections = parts.map((part, at): Section => {
    const format = zerosFormat(part.replace(UNSEEN, "").trim()) ?? PLAIN;
    const [, operator, bound] = CONDITION.exec(part) ?? [];
    if (operator === undefined)
      return { format, applies: (value) => hasCondition || (at === 0 && (value >= 0 || parts.length === 1)) };
    const relation = (value: number): string =>
      value < Number(bound) ? "<" : value > Number(bound) ? ">" : "=";
    return { format, applies: (value) => operator.includes(relation(value)) };
  });
  const addsZeros = ({ format }: Section): boolean =>
    format.kind === "masked" || (format.kind === "padded" && format.wholePlaces > 1);
  return sections.some(addsZeros) ? { kind: "sections", sections } : undefined;
}

function amountFormat(code: string): NumberFormat {
  const currency = Array.from(code.matchAll(CURRENCY), (match) =>
    (match[1] ?? match[2] ?? match[3] ?? "").trim(),
  ).find(isCurrency);
  return currency === undefined ? PLAIN : { kind: "currency", currency };
}

export function numberFormatOf(id: number, customCode: string | undefined): NumberFormat {
  const code = (customCode ?? builtInCode(id)).slice(0, LONGEST_CODE);
  if (code === KEPT_ROW_CODE) return { kind: "keptRow" };
  const zeros = zerosFormat(code) ?? codeSections(code);
  if (zeros !== undefined) return zeros;
  const tokens = code.replace(LITERALS, "").split(";", 1)[0]!;
  // Beside places for digits, letters are a unit that a program has left unquoted: 0.00 USD.
  if (/[0#?]/.test(tokens.replace(/(s\]?)[.,]0+/i, "$1"))) return amountFormat(code);
  if (tokens.includes("[")) return { kind: "duration" };
  if (/[dy]/i.test(tokens)) return { kind: "date" };
  if (/[hs]/i.test(tokens)) return { kind: "time" };
  return /m/i.test(tokens) ? { kind: "date" } : PLAIN;
}
