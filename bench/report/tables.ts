import { BY_HAND } from "../contenders/by-hand.ts";
import { DECLARATIONS } from "../contenders/declarations.ts";
import { allOf, type ComparisonResult, type Figure, type SideResult, type SuiteResults } from "../results.ts";
import { databaseOf, libraryOf, peersIn, rowcastIn, spellRatio, standingsOf } from "./standings.ts";

const MOST_WORKS_PER_TABLE = 5;

export function table(header: readonly string[], rows: readonly (readonly string[])[]): string {
  return [header, header.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`).join("\n");
}

function withSpread({ ratio, spread, rounds }: SideResult): string {
  if (rounds === 1) return `${spellRatio(ratio)} (one run)`;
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

/** "0.64 (100-row INSERTs)", or "1.00" where no variant beats the plain code. */
function bestByHand(comparison: ComparisonResult): string {
  const { name, ratio } = standingsOf(comparison).find((side) => libraryOf(side) === BY_HAND)!;
  return name === BY_HAND ? spellRatio(ratio) : `${spellRatio(ratio)} (${name.replace(`${BY_HAND}, `, "")})`;
}

export function headline(suites: readonly SuiteResults[]): string {
  const charted = allOf("comparison", suites).filter(({ chart }) => chart !== undefined);
  const databases = charted.map(databaseOf);
  const declarations = Object.keys(DECLARATIONS);
  const ways = [...declarations.map((name) => `rowcast, ${name}`), "rowcast"];
  const rows = charted
    .toSorted((a, b) => databases.indexOf(databaseOf(a)) - databases.indexOf(databaseOf(b)))
    .map((each) => [
      `${databaseOf(each)}: ${each.chart}`,
      ...ways.map((way) => spellRatio(each.sides.find(({ name }) => name === way)!.ratio)),
      bestByHand(each),
      named(peersIn(each)[0]),
    ]);
  const columns = [...declarations, "defineEntity"].map((name) => `rowcast, ${name}`);
  return table(["Time over hand-written code", ...columns, "Best hand-written", "Fastest peer"], rows);
}

function served(side: SideResult | undefined): string {
  if (!side?.load) return "";
  const { callsPerSecond, p99Ms, longestMs } = side.load;
  const rate = Number(callsPerSecond.toPrecision(3)).toLocaleString("en-US");
  return `${rate}/s, ${spellMs(p99Ms)} (${spellMs(longestMs)})`;
}

function spellMs(ms: number): string {
  return `${ms.toFixed(ms < 10 ? 1 : 0)} ms`;
}

export function load(suites: readonly SuiteResults[]): string {
  const rows = allOf("comparison", suites)
    .filter((each) => rowcastIn(each)?.load)
    .map((each) => {
      const [rowcast, peer] = [rowcastIn(each)!, peersIn(each)[0]];
      const work = each.title.replace(/, \d+ callers$/, "");
      return [
        work,
        spellRatio(rowcast.ratio),
        served(rowcast),
        served(each.sides[0]),
        peer ? `${libraryOf(peer)}: ${served(peer)}` : "",
      ];
    });
  return table(["Work", "Time over hand-written", "rowcast", BY_HAND, "Fastest peer"], rows);
}

/** The work on which rowcast's ratio differs on the LTS release: by a tenth or more, and beyond the quartiles. */
export function ltsDifferences(suites: readonly SuiteResults[], lts: readonly SuiteResults[]): string {
  const [node, ltsNode] = [allOf("run", suites)[0]?.node, allOf("run", lts)[0]?.node];
  if (ltsNode === undefined) return "Not measured in this run.";
  const usual = allOf("comparison", suites);
  const pairs = allOf("comparison", lts).flatMap((each) => {
    const same = usual.find(({ title }) => title === each.title);
    return same ? [{ title: each.title, here: rowcastIn(same)!, there: rowcastIn(each)! }] : [];
  });
  const rows = pairs
    .filter(({ here, there }) => {
      const [low, high] = here.ratio < there.ratio ? [here, there] : [there, here];
      return high.ratio >= low.ratio * 1.1 && high.spread[0] > low.spread[1];
    })
    .map(({ title, here, there }) => [title, withSpread(here), withSpread(there)]);
  const count = `On Node ${ltsNode}, rowcast's ratio differs in ${rows.length} of the ${pairs.length} comparisons that were repeated.`;
  return rows.length === 0
    ? count
    : `${count}\n\n${table(["Work", `Node ${node}`, `Node ${ltsNode}`], rows)}`;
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
    const time = side === sides[0] ? `${side.medianMs.toFixed(1)} ms` : withSpread(side);
    const text = side.load ? `${time}; ${served(side)}` : time;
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
    return parts.length > 0 ? [`## \`npm run bench -- ${suite.suite}\``, ...parts] : [];
  });
  return sections.join("\n\n");
}
