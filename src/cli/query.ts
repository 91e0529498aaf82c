import { show } from "../base/show.ts";
import type { Cell } from "../columns/codec.ts";
import { RowcastError } from "../errors.ts";
import { writeCells } from "../files/writing/write-cells.ts";
import { CellSink } from "../query/sinks.ts";
import { effectOf, onlyReads } from "../sql/effect.ts";
import { cellToText, renderTable } from "../table/render.ts";
import { withOutcome } from "./exit.ts";
import { interruptibly } from "./interruption.ts";
import { emit, tell, whileRead } from "./output.ts";
import type { Project } from "./project.ts";
import { checkMayStop, type Result, rowsOf, sqlText, statementOf, streamed } from "./statement.ts";
import { counted } from "./wording.ts";

export interface QueryFlags {
  readonly json?: boolean;
  readonly csv?: boolean;
  readonly format?: "table" | "json" | "csv";
  readonly param?: Readonly<Record<string, string>>;
}

/** Aligning needs every row at hand, so a longer result is printed as several tables. */
const ROWS_PER_TABLE = 20_000;
const CHARACTERS_PER_TABLE = 8_000_000;
const CHARACTERS_PER_WRITE = 65_536;
const CANCELLED = "The statement was cancelled.";

function lengthOf(cell: Cell): number {
  if (typeof cell === "string") return cell.length;
  return typeof cell === "object" ? cellToText(cell).length : 0;
}

async function printTable({ columns, batches }: Result): Promise<void> {
  let held: (readonly Cell[])[] = [];
  let [count, characters] = [0, 0];
  for await (const rows of batches) {
    for (const row of rows) {
      if (held.length >= ROWS_PER_TABLE || characters >= CHARACTERS_PER_TABLE) {
        await emit(`${renderTable(columns, held)}\n\n`);
        [held, characters] = [[], 0];
      }
      held.push(row);
      for (const cell of row) characters += lengthOf(cell);
    }
    count += rows.length;
  }
  await emit(`${renderTable(columns, held)}\n`);
  if (process.stdout.isTTY) tell(counted(count, "row"));
}

/** What a JSON reader would round or cannot hold, such as a big integer or bytes, becomes a string. */
function jsonOf(cell: Cell): string {
  if (cell === null || typeof cell === "boolean" || Number.isFinite(cell)) return String(cell);
  return Array.isArray(cell) ? `[${cell.map(jsonOf).join(",")}]` : JSON.stringify(cellToText(cell));
}

async function printJson({ columns, batches }: Result): Promise<void> {
  const twin = columns.find((name, at) => columns.indexOf(name) < at);
  if (twin !== undefined) {
    const message = `Two columns are named ${show(twin)}, and a JSON object would keep one. Rename one with AS.`;
    throw new RowcastError("AMBIGUOUS_COLUMN", message);
  }
  const keys = columns.map((name) => `${JSON.stringify(name)}:`);
  let count = 0;
  for await (const rows of batches) {
    let text = "";
    for (const row of rows) {
      text += `${count++ === 0 ? "[" : ","}\n  {${row.map((cell, at) => keys[at] + jsonOf(cell)).join(",")}}`;
      if (text.length < CHARACTERS_PER_WRITE) continue;
      await emit(text);
      text = "";
    }
    await emit(text);
  }
  await emit(count === 0 ? "[]\n" : "\n]\n");
}

async function printCsv(result: Result): Promise<void> {
  await writeCells(result.columns, rowsOf(result), process.stdout, { format: "csv" });
}

export async function query(argument: string, project: Project, flags: QueryFlags): Promise<void> {
  const format = flags.format ?? (flags.json ? "json" : flags.csv ? "csv" : "table");
  const print = { table: printTable, json: printJson, csv: printCsv }[format];
  const text = await sqlText(argument);
  // No other statement has any use for a new, empty file.
  await project.withDatabase(/^\s*create\b/i.test(text) ? "create" : "refuse", async (db) => {
    const { syntax } = db.session.engine.dialect;
    const statement = await statementOf(db, text, flags.param);
    if (onlyReads(statement.text, syntax)) {
      const printing = interruptibly(
        db,
        ({ signal, unguarded }) => unguarded(async () => print(await streamed(db, statement, signal))),
        CANCELLED,
      );
      if (!(await whileRead(printing))) await checkMayStop(db, statement);
      return;
    }
    // A write has ended before its rows are printed, so a closed pipe cannot cut it short.
    const sink = new CellSink();
    // A server would go on with a write whose client has gone, and commit it.
    const { changes } = await interruptibly(
      db,
      ({ signal }) => db.session.run(statement, sink, { signal }),
      CANCELLED,
    );
    if (sink.columns.length > 0)
      return print({ columns: sink.columns, batches: [sink.rows] }).catch((error: unknown) => {
        throw withOutcome(error, "The statement was committed.");
      });
    tell(effectOf(statement.text, syntax) === "rows" ? `Changed ${counted(changes, "row")}.` : "Done.");
  });
}
