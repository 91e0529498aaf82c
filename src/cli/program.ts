import { createRequire } from "node:module";
import { Command, InvalidArgumentError, Option, type OptionValues } from "commander";
import { exportRows } from "./export.ts";
import { importFiles } from "./import.ts";
import { inspect } from "./inspect.ts";
import { baseline } from "./migrate/baseline.ts";
import { down, repair, status, up } from "./migrate/running.ts";
import { create, generate } from "./migrate/writing.ts";
import { Project } from "./project.ts";
import { pull } from "./pull.ts";
import { query } from "./query.ts";
import { check } from "./schema.ts";

function wholeNumber(text: string): number {
  if (/^[1-9]\d{0,14}$/.test(text)) return Number(text);
  throw new InvalidArgumentError("It must be a whole number from 1.");
}

function repeated(value: string, earlier: readonly string[] = []): string[] {
  return [...earlier, value];
}

function pairs(text: string, earlier: Readonly<Record<string, string>> = {}): Record<string, string> {
  const at = text.indexOf("=");
  if (at < 1) throw new InvalidArgumentError("Write it as name=value.");
  return { ...earlier, [text.slice(0, at)]: text.slice(at + 1) };
}

/** A heading is likelier to hold "=" than a column is. */
function headingPairs(text: string, earlier: readonly [string, string][] = []): [string, string][] {
  const at = text.lastIndexOf("=");
  if (at < 1) throw new InvalidArgumentError("Write it as heading=column.");
  return [...earlier, [text.slice(0, at), text.slice(at + 1)]];
}

/** A tab is hard to type in a shell. */
function delimiter(text: string): string {
  return text === "\\t" || text === "tab" ? "\t" : text;
}

function examples(...lines: string[]): string {
  return `\nExample${lines.length === 1 ? "" : "s"}:\n${lines.map((line) => `  ${line}`).join("\n")}`;
}

/** A command's flags, with those of the commands above it, and the project that they describe. */
function given(command: Command): [Project, OptionValues] {
  const flags = command.optsWithGlobals();
  return [new Project(flags), flags];
}

const entitiesOption = (): Option =>
  new Option("--entities <path>", "a file or folder of entities; may be repeated").argParser(repeated);
const paramOption = (): Option =>
  new Option("-p, --param <name=value>", "the text for :name in the SQL; may be repeated").argParser(pairs);
const decimalOption = (): Option => new Option("--decimal <mark>", "the decimal mark").choices([".", ","]);

function names(text: string, earlier: readonly string[] = []): string[] {
  const listed = text.split(",").map((name) => name.trim());
  if (listed.includes("")) throw new InvalidArgumentError("It needs a name, or several with commas between.");
  return [...earlier, ...listed];
}

function withSelection(command: Command): Command {
  return command
    .option("--schema <names>", "the schemas to read, with commas between; may be repeated", names)
    .option("--tables <patterns>", 'only the tables that fit, such as "shop_*,user"; may be repeated', names)
    .option("--exclude <patterns>", "not the tables that fit; may be repeated", names);
}

function addQuery(program: Command): void {
  program
    .command("query")
    .description("run one SQL statement and print its rows")
    .argument("<sql>", "the statement, or - to read it from stdin")
    .addOption(new Option("--json", "print a JSON array of objects").conflicts("csv"))
    .option("--csv", "print CSV")
    .addOption(
      new Option("--format <format>", "the same, by name")
        .choices(["table", "json", "csv"])
        .conflicts(["json", "csv"]),
    )
    .addOption(paramOption())
    .addHelpText(
      "after",
      examples(
        'rowcast query "select * from Genre" --db sqlite:chinook.db',
        'rowcast query "select * from Track where AlbumId = :album" --param album=1 --json',
      ),
    )
    .action((sql, _, command) => query(sql, ...given(command)));
}

function tenantOption(): Option {
  return new Option("--tenant <value>", "with --entity: the tenant whose rows are meant");
}

function allTenantsOption(): Option {
  return new Option("--all-tenants", "with --entity: the rows of every tenant").conflicts("tenant");
}

function rowsOrNone(text: string): number {
  return text === "0" ? 0 : wholeNumber(text);
}

/** A flag for each option of the readers. */
function withReadFlags(command: Command): Command {
  return command
    .optionsGroup("Reading the file (an ordinary one needs none of these):")
    .addOption(new Option("--format <format>", "the kind of file").choices(["csv", "xlsx", "jsonl"]))
    .option("--encoding <name>", "such as windows-1251 or shift_jis")
    .option("--delimiter <character>", "such as ; or tab", delimiter)
    .option("--header <line>", "the header's line", wholeNumber)
    .option("--no-header", "there is no header: the columns are in the table's order")
    .option("--header-rows <count>", "how many rows the header has", wholeNumber)
    .option("--footer <count>", "how many rows at the end to leave out", rowsOrNone)
    .option("--no-footer", "the last row is data, even if it looks like a total")
    .option("--sheet <name>", 'a sheet\'s name, its number from 1, or "*" for all that fit')
    .option("--range <cells>", "such as A5:F15")
    .addOption(decimalOption())
    .addOption(new Option("--date-order <order>", "how to read 03/04/2024").choices(["dmy", "mdy", "ymd"]))
    .option("--locale <tag>", "the language of month names and of true and false, such as de")
    .option("--time-zone <name>", "the zone of times that name none, such as Europe/Berlin; by default UTC")
    .option("--two-digit-years <year>", "the first year of their hundred, such as 1930", wholeNumber)
    .addOption(new Option("--currency <action>", "for a column whose currencies differ").choices(["ignore"]))
    .option("--null <text>", "text that means NULL, such as NA; may be repeated", repeated)
    .option("--limit <name=number>", "raise a limit on the file's size; may be repeated", pairs);
}

function addInspect(program: Command): void {
  const command = program
    .command("inspect")
    .description("show how a file is read, and the type of each column")
    .argument("<file>", "the file, or - for stdin")
    .option("--class <name>", "print an entity that reads the file")
    .addOption(new Option("--json", "print a JSON object").conflicts("class"));
  withReadFlags(command)
    .addHelpText(
      "after",
      examples("rowcast inspect orders.xlsx", "rowcast inspect orders.csv --class Order > order.ts"),
    )
    .action((file, flags) => inspect(file, flags));
}

function addImport(program: Command): void {
  const command = program
    .command("import")
    .description("load CSV, xlsx or JSON Lines files into a table: every row, or none")
    .argument("<file...>", "the files, or - for stdin")
    .option("-t, --table <name>", "the table, whose columns give the types")
    .option("-e, --entity <name>", "a class, whose types and aliases apply: Name, or FILE#Name")
    .addOption(entitiesOption())
    .addOption(tenantOption())
    .addOption(allTenantsOption())
    .addOption(
      new Option("--map <heading=column>", "with --table: the column that a heading fills; may be repeated")
        .argParser(headingPairs)
        .conflicts("entity"),
    )
    .addOption(
      new Option("--skip <heading>", "with --table: a column of the file to leave out; may be repeated")
        .argParser(repeated)
        .conflicts("entity"),
    )
    .addOption(new Option("--trim", "with --table: remove the spaces around text").conflicts("entity"))
    .addOption(
      new Option("--round", "with --table: round numbers and cut times to what their columns keep").conflicts(
        "entity",
      ),
    )
    .option("--create", "create the table, with types that fit every row")
    .option("--dry-run", "check every row against the database, and keep none")
    .option("--upsert", "update the rows whose key exists")
    .option("--on <columns>", "with --upsert: a unique key other than the primary, with commas between")
    .option("--rejects <file>", "load the good rows, and save the others here with their reasons")
    .addOption(
      new Option("--extra <action>", "for columns that the table lacks").choices(["ignore", "error"]),
    );
  withReadFlags(command)
    .addHelpText(
      "after",
      examples(
        "rowcast import orders.csv --table orders --create --db sqlite:shop.db",
        "rowcast import tracks.csv --table Track --db sqlite:chinook.db",
        'rowcast import birds.csv --table bird --map "Mass (g)=grams" --null NA',
        "rowcast import prices.xlsx --entity Product --upsert --on sku --rejects rejected.csv",
      ),
    )
    .action((files, _, command) => importFiles(files, ...given(command)));
}

function addExport(program: Command): void {
  program
    .command("export")
    .description("write a table or a query to CSV, xlsx or JSON Lines")
    .argument("[file]", "a .csv, .tsv, .xlsx or .jsonl file; by default CSV goes to stdout")
    .option("-t, --table <name>", "the table or view")
    .addOption(
      new Option("-q, --query <sql>", "a query, or - to read it from stdin").conflicts(["table", "entity"]),
    )
    .option("-e, --entity <name>", "a class, whose hidden columns are left out: Name, or FILE#Name")
    .addOption(entitiesOption())
    .addOption(tenantOption())
    .addOption(allTenantsOption())
    .option("--with-deleted", "with --entity: also the rows that its .deletedAt() column marks")
    .addOption(paramOption())
    .option("-o, --out <file>", "the file, as a flag")
    .addOption(
      new Option("--format <format>", "by default from the file's name").choices(["csv", "xlsx", "jsonl"]),
    )
    .option("--sheet <name>", "xlsx: the sheet's name")
    .option("--delimiter <character>", "CSV: such as ; or tab", delimiter)
    .addOption(decimalOption())
    .option("--bom", "CSV: start with a byte-order mark, by which Excel knows UTF-8")
    .option("--no-header", "leave out the header")
    .addHelpText(
      "after",
      examples(
        "rowcast export tracks.xlsx --table Track --db sqlite:chinook.db",
        'rowcast export --query "select * from Invoice where Total > 20" > large.csv',
      ),
    )
    .action((file, _, command) => exportRows(file, ...given(command)));
}

function addSchemaCommands(program: Command): void {
  withSelection(program.command("pull"))
    .description("write entity classes for the database's tables")
    .option("-o, --out <path>", "a file, or a folder for a file per class; by default stdout")
    .option("--force", "replace the files that exist")
    .addOption(
      new Option("--style <style>", "how columns are declared").choices(["decorators", "define", "class"]),
    )
    .addHelpText(
      "after",
      examples(
        "rowcast pull --db sqlite:chinook.db --out entities.ts",
        'rowcast pull --schema public,billing --exclude "audit_*" --out src/entities/',
      ),
    )
    .action((_, command) => pull(...given(command)));
  withSelection(program.command("check"))
    .description("compare the entities, or with --sql the statements in source files, with the database")
    .addOption(entitiesOption())
    .addOption(
      new Option("--sql <path...>", "check the SQL in these files and folders").conflicts([
        "entities",
        "schema",
        "tables",
        "exclude",
      ]),
    )
    .option("--migrate", "with --sql and --db :memory:, apply the migrations first")
    .option("--dir <folder>", 'with --sql: the folder of migrations; by default "migrations"')
    .option("--watch", "with --sql: check again whenever a file changes")
    .option("--strict", "also count what only the database has; with --sql, fail on warnings")
    .option("--json", "print what was found as JSON")
    .addHelpText(
      "after",
      examples(
        "rowcast check --entities src/entities.ts --db sqlite:app.db",
        "rowcast check --sql src --db :memory: --migrate",
      ),
    )
    .action(async (_, command: Command) => {
      const [project, flags] = given(command);
      const { sql } = flags;
      if (sql !== undefined) return (await import("./check-sql.ts")).checkSql(project, { ...flags, sql });
      const stray = ["migrate", "dir", "watch"].find((name) => name in flags);
      if (stray !== undefined) command.error(`error: --${stray} needs --sql.`);
      return check(project, flags);
    });
}

function addMigrate(program: Command): void {
  const migrate = program
    .command("migrate")
    .description("apply, revert, list and write migrations")
    .option("--dir <folder>", 'the folder of migrations; by default "migrations"')
    .addHelpText("after", examples("rowcast migrate new add_users", "rowcast migrate up --db sqlite:app.db"));
  const lockTimeout = (): Option =>
    new Option("--lock-timeout <ms>", "how long to wait while another process migrates").argParser(
      wholeNumber,
    );
  migrate
    .command("up")
    .description("apply the pending migrations")
    .option("--to <migration>", "stop after this name or number")
    .option("--dry-run", "print what would run")
    .addOption(lockTimeout())
    .addHelpText(
      "after",
      examples("rowcast migrate up --db sqlite:app.db", "rowcast migrate up --to 3 --dry-run"),
    )
    .action((_, command) => up(...given(command)));
  migrate
    .command("down")
    .description("revert the migration that was applied last")
    .option("--steps <count>", "revert this many", wholeNumber)
    .addOption(new Option("--all", "revert every migration").conflicts("steps"))
    .option("--dry-run", "print what would run")
    .addOption(lockTimeout())
    .addHelpText("after", examples("rowcast migrate down --steps 2"))
    .action((_, command) => down(...given(command)));
  migrate
    .command("status")
    .description("list each migration as applied, pending, changed, missing or failed")
    .option("--json", "print a JSON array")
    .option("--check", "exit with 1 unless every migration is applied")
    .addHelpText("after", examples("rowcast migrate status --db sqlite:app.db"))
    .action((_, command) => status(...given(command)));
  migrate
    .command("new")
    .description("start an empty migration")
    .argument("<name...>", "what it does")
    .addOption(new Option("--ts", "a TypeScript module, not SQL").conflicts("js"))
    .option("--js", "a JavaScript module, not SQL")
    .addHelpText(
      "after",
      examples("rowcast migrate new add_users", "rowcast migrate new load_countries --ts"),
    )
    .action((words, _, command) => create(words, ...given(command)));
  withSelection(migrate.command("generate"))
    .description("write the migration that makes the database match the entities")
    .argument("[name...]", "what it does")
    .addOption(entitiesOption())
    .option("--drop", "also drop the tables and columns that the entities lack")
    .option("--dry-run", "print the migration, and write no file")
    .addHelpText("after", examples("rowcast migrate generate add_rating --entities src/entities.ts"))
    .action((words, _, command) => generate(words, ...given(command)));
  migrate
    .command("baseline")
    .description(
      "record migrations as applied without running them; with none, write the first from the schema",
    )
    .option("--to <migration>", "stop after this name or number")
    .option("--dry-run", "say what would be recorded, or print the first migration")
    .addOption(lockTimeout())
    .addHelpText("after", examples("rowcast migrate baseline", "rowcast migrate baseline --to 3"))
    .action((_, command) => baseline(...given(command)));
  migrate
    .command("repair")
    .description("clear a failed migration that you have undone, and accept changed files")
    .option("--finished", "you finished the failed migration by hand")
    .option("--forget-missing", "drop migrations whose files are gone from the history")
    .option("--dry-run", "say what would change")
    .addOption(lockTimeout())
    .addHelpText("after", examples("rowcast migrate repair --dry-run"))
    .action((_, command) => repair(...given(command)));
}

/** The command line: every command, flag and line of help. */
export function buildProgram(): Command {
  const { version } = createRequire(import.meta.url)("rowcast/package.json") as { version: string };
  const program = new Command("rowcast")
    .description("Query, load, export and migrate a SQLite, PostgreSQL or MySQL database.")
    .version(version)
    .option("--db <url>", "sqlite:app.db, postgres://… or mysql://…; by default DATABASE_URL")
    .option("--config <file>", "by default the nearest rowcast.config.ts")
    .configureHelp({ showGlobalOptions: true })
    .showHelpAfterError("Add --help to see how it is used.")
    .exitOverride()
    .addHelpText(
      "after",
      `${examples('rowcast query "select * from Genre" --db sqlite:chinook.db', "rowcast import tracks.csv --table Track", "rowcast migrate up")}

Exit codes: 0 done, 1 failed or differs, 2 wrong usage, 3 database unreachable.`,
    );
  for (const add of [addQuery, addInspect, addImport, addExport, addSchemaCommands, addMigrate]) add(program);
  return program;
}
