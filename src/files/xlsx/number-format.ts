/** What a cell's number format says about its number. */
export type NumberFormat =
  | { readonly kind: "plain" | "date" | "time" | "duration" | "keptRow" }
  | { readonly kind: "padded"; readonly wholePlaces: number; readonly places: number }
  /** Zeros that stand for digits, between separators, as in 00000-0000. */
  | { readonly kind: "masked"; readonly mask: string };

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

export function numberFormatOf(id: number, customCode: string | undefined): NumberFormat {
  const code = (customCode ?? builtInCode(id)).slice(0, LONGEST_CODE);
  if (code === KEPT_ROW_CODE) return { kind: "keptRow" };
  const zeros = /^(0{1,20})(?:\.(0{1,20}))?$/.exec(code);
  if (zeros !== null) return { kind: "padded", wholePlaces: zeros[1]!.length, places: zeros[2]?.length ?? 0 };
  const mask = code.replace(/[\\"]/g, "");
  if (/^0+(?:[ /-]0+)+$/.test(mask)) return { kind: "masked", mask };
  const tokens = code.replace(LITERALS, "").split(";", 1)[0]!;
  // Beside places for digits, letters are a unit that a program has left unquoted: 0.00 USD.
  if (/[0#?]/.test(tokens.replace(/(s\]?)[.,]0+/i, "$1"))) return PLAIN;
  if (tokens.includes("[")) return { kind: "duration" };
  if (/[dy]/i.test(tokens)) return { kind: "date" };
  if (/[hs]/i.test(tokens)) return { kind: "time" };
  return /m/i.test(tokens) ? { kind: "date" } : PLAIN;
}
