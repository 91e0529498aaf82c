// The import command against each database's own loader, which checks no cell. Every side is a new process.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { appendFileSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { connect } from "rowcast";
import { findProgram } from "../../test/servers/programs.ts";
import { withDatabase } from "../databases.ts";
import { compare, isChosen, type Side, sized, skip, spelled } from "../measure.ts";

const [ROWS, HEAP_MB] = [sized(1_000_000), 128];
const COMMAND = join(import.meta.dirname, "../../dist/cli/main.js");
const CREATE = `create table orders (id integer primary key, customer text not null, quantity integer not null,
  price decimal(10, 2) not null, paid boolean not null, day date not null, placed_at timestamp not null)`;
const SUMMARY = `select count(*), sum(quantity), count(distinct customer), cast(sum(round(price * 100)) as bigint),
  sum(case when cast(paid as text) in ('1', 'true') then 1 else 0 end), max(day), count(distinct placed_at) from orders`;

const folder = mkdtempSync(join(tmpdir(), "rowcast-bench-"));
const file = join(folder, "orders.csv");

function orderLine(id: number): string {
  const placed = new Date(Date.UTC(2020, 0, 1) + id * 61_000).toISOString();
  const price = `${(id * 31) % 100_000}.${String(id % 100).padStart(2, "0")}`;
  return `${id},Customer ${(id * 7919) % 100_003},${id % 97},${price},${id % 3 === 0},${placed.slice(0, 10)},${placed.slice(0, 19)}Z\n`;
}

function writeOrders(): void {
  appendFileSync(file, "id,customer,quantity,price,paid,day,placed_at\n");
  for (let done = 0; done < ROWS; done += 10_000)
    appendFileSync(
      file,
      Array.from({ length: Math.min(10_000, ROWS - done) }, (_, at) => orderLine(done + at + 1)).join(""),
    );
}

function run(program: string, ...args: string[]): void {
  execFileSync(program, args, { stdio: ["ignore", "ignore", "pipe"] });
}

interface Pair {
  readonly title: string;
  readonly loader: string;
  readonly command: readonly [program: string, ...args: string[]];
  readonly target: number;
}

async function comparePair(url: string, { title, loader, command, target }: Pair): Promise<void> {
  if (findProgram(command[0]) === undefined)
    return skip(`${title}: Cannot find ${command[0]}. On Debian or Ubuntu, run scripts/install-servers.sh.`);
  const db = await connect(url);
  // A process that needs more than this heap fails, and the suite with it.
  const rowcast = [
    `--max-old-space-size=${HEAP_MB}`,
    COMMAND,
    "import",
    file,
    "--table",
    "orders",
    "--db",
    url,
  ];
  const side = (name: string, work: () => void, creates = false): Side => ({
    name,
    before: () => db.script(`drop table if exists orders; ${creates ? "" : CREATE}`),
    run: work,
    async outcome() {
      const summary = (await db.table(SUMMARY)).rows[0]!.map(String);
      assert.equal(summary[0], String(ROWS));
      return summary;
    },
  });
  try {
    await compare({
      title,
      target,
      rounds: 5,
      sides: [
        side(loader, () => run(...command)),
        side("rowcast", () => run(process.execPath, ...rowcast)),
        {
          ...side("rowcast, --create", () => run(process.execPath, ...rowcast, "--create"), true),
          atMostOverRowcast: 2,
        },
      ],
    });
  } finally {
    await db.close();
  }
}

const work = `import ${spelled(ROWS)} rows of seven columns, in a heap of ${HEAP_MB} MB`;
try {
  // `--cpu` would count only this process, which does none of the work.
  if (process.env.ROWCAST_BENCH_CPU === "1")
    skip("the import: its sides are other processes, so leave out --cpu.");
  else {
    writeOrders();
    const path = join(folder, "orders.db");
    const [onSqlite, onPostgres] = [`SQLite: ${work}`, `PostgreSQL: ${work}`];
    if (isChosen(onSqlite)) {
      const command = ["sqlite3", "-bail", path, `.import --csv --skip 1 "${file}" orders`] as const;
      await comparePair(`sqlite:${path}`, {
        title: onSqlite,
        loader: "sqlite3 .import",
        command,
        target: 2.5,
      });
    }
    if (isChosen(onPostgres)) {
      await withDatabase("postgres", ({ address }) => {
        const { url } = address as { url: string };
        const command = [
          "psql",
          "--no-psqlrc",
          "--command",
          `\\copy orders from '${file}' csv header`,
          url,
        ] as const;
        return comparePair(url, { title: onPostgres, loader: "psql \\copy", command, target: 2 });
      });
    }
  }
} finally {
  rmSync(folder, { recursive: true, force: true });
}
