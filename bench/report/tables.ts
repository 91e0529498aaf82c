import { allOf, type ComparisonResult, type Figure, type SideResult, type SuiteResults } from "../results.ts";
import { libraryOf, peersIn, rowcastIn, spellRatio, standingsOf } from "./standings.ts";

const MOST_WORKS_PER_TABLE = 5;

export function table(header: readonly string[], rows: readonly (readonly string[])[]): string {
  return [header, header.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`).join("\n");
}

function withSpread({ ratio, spread }: SideResult): string {
  return `${spellRatio(ratio)} (${spread.map(spellRatio).join("–")})`;
}

function named(side: SideResult | undefined): string {
  return side ? `${side.name}: ${spellRatio(side.ratio)}` : "";
}

function verdict(value: number, target: number | undefined): string {
  if (target === undefined) return "";
  return value <= target ? `${target}, met` : `${target}, **missed**`;
}

function amount({ value, unit }: Figure): string {
  return `${value.toFixed(Math.abs(value) < 10 ? 2 : Math.abs(value) < 100 ? 1 : 0)} ${unit}`;
}

export function headline(suites: readonly SuiteResults[]): string {
  const rows = allOf("comparison", suites)
    .filter(({ chart }) => chart !== undefined)
    .map((each) => [
      `${each.title.split(": ")[0]}: ${each.chart}`,
      spellRatio(rowcastIn(each)!.ratio),
      named(peersIn(each)[0]),
    ]);
  return table(["Time over hand-written code", "rowcast", "Fastest peer"], rows);
}

export function targets(suites: readonly SuiteResults[]): string {
  const ratios = allOf("comparison", suites)
    .filter(({ target }) => target !== undefined)
    .map((each) => {
      const rowcast = rowcastIn(each)!;
      return [each.title, each.sides[0]!.name, withSpread(rowcast), verdict(rowcast.ratio, each.target)];
    });
  const figures = allOf("figure", suites)
    .filter(({ target }) => target !== undefined)
    .map((each) => [each.title, "", amount(each), verdict(each.value, each.target)]);
  return table(["Work", "Time over", "rowcast", "At most"], [...ratios, ...figures]);
}

/** Every piece of work on which anything else, hand-written code included, has a lower median. */
export function losses(suites: readonly SuiteResults[]): string {
  const contests = allOf("comparison", suites).filter(
    (each) => rowcastIn(each) && standingsOf(each).length > 1,
  );
  const rows = contests.flatMap((each) => {
    const rowcast = rowcastIn(each)!;
    const ahead = standingsOf(each).filter(({ ratio }) => ratio < rowcast.ratio);
    return ahead.length === 0 ? [] : [[each.title, withSpread(rowcast), ahead.map(named).join("; ")]];
  });
  const count = `rowcast has the lowest median in ${contests.length - rows.length} of ${contests.length} comparisons.`;
  return rows.length === 0
    ? count
    : `${count} These are the others.\n\n${table(["Work", "rowcast", "Faster"], rows)}`;
}

/** Neighbours share a table if they have the same first side. */
function groupsOf(comparisons: readonly ComparisonResult[]): ComparisonResult[][] {
  const groups: ComparisonResult[][] = [];
  for (const comparison of comparisons) {
    const last = groups.at(-1);
    const fits = last && last.length < MOST_WORKS_PER_TABLE;
    if (fits && last[0]!.sides[0]!.name === comparison.sides[0]!.name) last.push(comparison);
    else groups.push([comparison]);
  }
  return groups;
}

function matrix(group: readonly ComparisonResult[]): string {
  const all = group.flatMap(({ sides }) => sides);
  const placeOf = (side: SideResult): number => all.findIndex((each) => libraryOf(each) === libraryOf(side));
  const names = new Set(all.toSorted((a, b) => placeOf(a) - placeOf(b)).map(({ name }) => name));
  const cell = ({ sides }: ComparisonResult, name: string): string => {
    const side = sides.find((each) => each.name === name);
    if (side === undefined) return "";
    const text = side === sides[0] ? `${side.medianMs.toFixed(1)} ms` : withSpread(side);
    return sides.every(({ ratio }) => ratio >= side.ratio) ? `**${text}**` : text;
  };
  const [prefix] = /^.*?: /.exec(group[0]!.title) ?? [""];
  const shared = group.every(({ title }) => title.startsWith(prefix)) ? prefix : "";
  return table(
    [shared.replace(": ", ""), ...group.map(({ title }) => title.slice(shared.length))],
    Array.from(names, (name) => [name, ...group.map((each) => cell(each, name))]),
  );
}

export function details(suites: readonly SuiteResults[]): string {
  const sections = suites.flatMap((suite) => {
    const figures = allOf("figure", [suite])
      .filter(({ target }) => target === undefined)
      .map((each) => [each.title, amount(each)]);
    const parts = [
      ...groupsOf(allOf("comparison", [suite])).map(matrix),
      ...(figures.length > 0 ? [table(["Measurement", "Value"], figures)] : []),
      ...allOf("skipped", [suite]).map((message) => `Skipped ${message}`),
    ];
    return parts.length > 0 ? [`### \`npm run bench -- ${suite.suite}\``, ...parts] : [];
  });
  return sections.join("\n\n");
}
