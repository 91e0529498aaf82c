/** The library's options that the command has as flags. */
const NAMES =
  "currency|dateOrder|decimal|delimiter|encoding|footer|format|headerRows|header|locale|lockTimeout|nullValues|range|sheet|timeZone|twoDigitYears";
const NAME = `(?:"(?:${NAMES})"|(?:${NAMES})\\b)`;
const OPTION_MENTION = new RegExp(
  `\\b(?:[Tt]he options?|raise) (${NAME}(?:(?:, | or | and )${NAME})*)(?: of \\w+\\(\\))?`,
  "g",
);

/** Advice that only code can follow, and what a user of the command can do instead. */
const REPHRASINGS: readonly (readonly [RegExp, string])[] = [
  [/(?:--|\b)(header|footer): false/g, "--no-$1"],
  [/(--[a-z-]+): (?=[\d"])/g, "$1 "],
  [/\bheaderRows: (?=\d)/, "--header-rows "],
  [/raise limits\.(\w+)/, "raise it with --limit $1=NUMBER"],
  [/Open it with connect\(\)/, "Name it with --db"],
  [/ Use db\.script\(\) for several\./, " Run one at a time, or write a migration."],
  [
    /Write parameters as :name with an object, or \? with an array/,
    "Write :name, and give --param name=value",
  ],
  [/\bthe drop option\b/, "--drop"],
  [/, or raise "busyTimeout"/, ", or try again"],
];

function flagsOf(names: string): string {
  return names.replace(new RegExp(NAME, "g"), (name) =>
    name.includes("nullValues")
      ? "--null"
      : `--${name.replaceAll('"', "").replace(/[A-Z]/g, "-$&").toLowerCase()}`,
  );
}

/** A message of the library, with its options named as the command's flags. */
export function inCommandTerms(message: string): string {
  const flagged = message.replace(
    OPTION_MENTION,
    (mention, names: string) => (mention.startsWith("raise") ? "raise " : "") + flagsOf(names),
  );
  return REPHRASINGS.reduce((text, [advice, instead]) => text.replace(advice, instead), flagged);
}

/** "1 row", "12,426 rows". */
export function counted(count: number, noun: string): string {
  return `${count.toLocaleString("en-US")} ${noun}${count === 1 ? "" : "s"}`;
}
