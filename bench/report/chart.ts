import type { ComparisonResult, SideResult } from "../results.ts";
import { databaseOf, libraryOf, spellRatio, standingsOf } from "./standings.ts";

const [MARGIN, HEADER, PANEL_WIDTH, TITLE, ROW, GAP] = [16, 52, 310, 22, 16, 16];
const [LABEL, LONGEST_BAR] = [112, 150];
/** Longer bars are cut short, or they would flatten the ones that are close. */
const HIGHEST_RATIO = 3;
const COLOURS: Record<string, string> = { rowcast: "#0969da", "hand-written": "#57606a" };
const PEER_COLOUR = "#b6bec8";

function text(x: number, y: number, words: string, attributes = ""): string {
  return `<text x="${x}" y="${y}"${attributes}>${words.replaceAll("&", "&amp;").replaceAll("<", "&lt;")}</text>`;
}

function lengthOf(ratio: number): number {
  return Math.round((Math.min(ratio, HIGHEST_RATIO) / HIGHEST_RATIO) * LONGEST_BAR);
}

function bar(side: SideResult, place: number): string {
  const [library, top, length] = [libraryOf(side), TITLE + place * ROW, lengthOf(side.ratio)];
  const weight = library === "rowcast" ? ' font-weight="bold"' : "";
  const point = side.ratio > HIGHEST_RATIO ? "l5 6l-5 6" : "v12";
  return [
    text(LABEL - 6, top + 10, library, ` text-anchor="end"${weight}`),
    `<path d="M${LABEL} ${top}h${length}${point}H${LABEL}z" fill="${COLOURS[library] ?? PEER_COLOUR}"/>`,
    text(LABEL + length + 8, top + 10, spellRatio(side.ratio), weight),
  ].join("");
}

/** What a row of panels shares: the short title, without the conditions that follow it. */
function workOf({ chart }: ComparisonResult): string {
  return chart!.split(", ")[0]!;
}

/** A panel for each piece of work on each database, with the fastest side of each library. */
export function chartOf(comparisons: readonly ComparisonResult[]): string {
  const charted = comparisons.filter(({ chart }) => chart !== undefined);
  const databases = [...new Set(charted.map(databaseOf))];
  const panels = [];
  let top = HEADER;
  for (const work of new Set(charted.map(workOf))) {
    const row = charted.filter((each) => workOf(each) === work);
    for (const comparison of row) {
      const left = MARGIN + databases.indexOf(databaseOf(comparison)) * PANEL_WIDTH;
      panels.push(
        `<g transform="translate(${left} ${top})">`,
        text(0, 12, `${databaseOf(comparison)}: ${comparison.chart}`, ' font-size="13" font-weight="bold"'),
        ...standingsOf(comparison).map(bar),
        "</g>",
      );
    }
    top += TITLE + Math.max(...row.map((each) => standingsOf(each).length)) * ROW + GAP;
  }
  const width = 2 * MARGIN + Math.max(3, databases.length) * PANEL_WIDTH;
  const caption = `Time over unchecked hand-written code, by each library's fastest way. Shorter is faster; bars stop at ${HIGHEST_RATIO}.`;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${top}" viewBox="0 0 ${width} ${top}" font-family="Helvetica, Arial, sans-serif" font-size="12" fill="#1f2328">`,
    `<title>${caption}</title>`,
    `<rect width="${width}" height="${top}" fill="#fff"/>`,
    text(MARGIN, 28, caption, ' font-size="14"'),
    ...panels,
    "</svg>\n",
  ].join("\n");
}
