import type { Cell } from "../../columns/codec.ts";
import { QueryError, RowcastError } from "../../errors.ts";
import type { Statement } from "../../sql/notation.ts";
import { cancelled, onAbort, watched } from "../cancellation.ts";
import { type Connection, NO_CHANGES, type Outcome, type Read } from "../driver.ts";
import { CellSink } from "../sinks.ts";
import type { SharedRead } from "./shared-read.ts";

/** One statement of a flight, and the callers that it answers: one, or several that read one table by key. */
class SentStatement implements Read {
  readonly reads: readonly SharedRead[];
  readonly statement: Statement;
  /** Cells are kept until the statement has ended, since another connection may answer its callers first. */
  readonly sink = new CellSink();
  isDone = false;
  /** Its callers' reads are being run again elsewhere. */
  isRerun = false;
  readonly #rerunFailures = new Map<SharedRead, unknown>();

  constructor(reads: readonly SharedRead[]) {
    const { statement, lookup } = reads[0]!.call;
    this.reads = reads;
    this.statement =
      reads.length === 1
        ? statement
        : lookup!.table.statementFor([...new Set(reads.map(({ call }) => call.lookup!.key))]);
  }

  deliver(outcome: Outcome): void {
    const { reads } = this;
    const { columns, rows } = this.sink;
    if (reads.length === 1) {
      reads[0]!.deliver(columns, rows, outcome);
      return;
    }
    const { table } = reads[0]!.call.lookup!;
    const byKey = new Map(rows.map((row) => [table.keyOf(row), row]));
    const given = new Set<readonly Cell[]>();
    for (const read of reads) {
      const row = byKey.get(read.call.lookup!.key);
      // Two callers of one key must not share its bytes.
      const own =
        row && given.has(row)
          ? row.map((cell) => (cell instanceof Uint8Array ? Buffer.from(cell) : cell))
          : row;
      if (row !== undefined) given.add(row);
      read.deliver(columns, own === undefined ? [] : [own], NO_CHANGES);
    }
  }

  /** Lets each caller's read run on another connection too. The first answer counts. */
  rerun(): void {
    if (this.isRerun) return;
    this.isRerun = true;
    for (const read of this.reads) {
      if (read.isSettled) continue;
      const sink = new CellSink();
      read.call.rerun(sink).then(
        (outcome) => read.deliver(sink.columns, sink.rows, outcome),
        (error: unknown) => {
          // It may have failed only for being read-only. Until the first run has ended too, that one counts.
          if (this.isDone) read.fail(error);
          else this.#rerunFailures.set(read, error);
        },
      );
    }
  }

  /** Ends its first run with a failure that may not be its callers' own. */
  giveUp(): void {
    for (const [read, error] of this.#rerunFailures) read.fail(error);
    this.rerun();
  }
}

export interface FlightRules {
  readonly timeoutMs: number | undefined;
  /** How long the statements behind one that has not been answered wait for it. */
  readonly stallMs: number;
  noteAnswer(ms: number): void;
  noteSlow(statement: Statement): void;
}

/** Sends several callers' reads on one connection at once. Resolves when the connection is free again, and never rejects. */
export async function fly(
  connection: Connection,
  groups: readonly (readonly SharedRead[])[],
  rules: FlightRules,
): Promise<void> {
  const start = performance.now();
  const reads = groups.flat();
  const stopper = reads.some(({ call }) => call.signal !== undefined) ? new AbortController() : undefined;
  let sent: SentStatement[] = [];
  let answered = 0;
  let hasFailure = false;

  /** Once a caller has cancelled and no other is waiting, the server is stopped too. */
  function stopIfUnwanted(): void {
    if (reads.every(({ isSettled }) => isSettled)) stopper!.abort();
  }

  function onCancelled(): void {
    stopIfUnwanted();
    for (const read of reads) if (!read.isSettled) read.promise.then(stopIfUnwanted, stopIfUnwanted);
  }

  /** A slow statement must not hold up reads that another connection could serve. */
  function checkProgress(before: number): void {
    if (answered >= sent.length - 1) return;
    if (answered > before) {
      watchProgress();
      return;
    }
    const [slow, ...behind] = sent.filter(({ isDone }) => !isDone);
    rules.noteSlow(slow!.statement);
    for (const each of behind) each.rerun();
  }

  let timer: NodeJS.Timeout | undefined;
  function watchProgress(): void {
    const before = answered;
    // Answers that arrived while the event loop was busy are read before an immediate runs.
    timer = setTimeout(() => setImmediate(checkProgress, before), rules.stallMs);
  }

  function succeed(statement: SentStatement, outcome: Outcome): void {
    if (answered++ === 0) rules.noteAnswer(performance.now() - start);
    statement.isDone = true;
    statement.deliver(outcome);
  }

  function fail(statement: SentStatement, error: unknown, signal: AbortSignal | undefined): void {
    if (statement.isDone) return;
    answered++;
    statement.isDone = true;
    // A lost connection is blamed on the statement that was running, and not on those behind it.
    const isOwn = !(hasFailure && connection.isLost) && !statement.isRerun;
    hasFailure ||= connection.isLost === true;
    if (isOwn && signal?.aborted) for (const read of statement.reads) read.fail(cancelled(signal));
    else if (isOwn && statement.reads.length === 1) statement.reads[0]!.fail(error);
    else statement.giveUp();
  }

  function send(signal: AbortSignal | undefined): Promise<unknown> {
    const [only] = sent;
    const running =
      sent.length === 1
        ? [Promise.resolve(connection.run(only!.statement, only!.sink, signal))]
        : connection.runTogether!(sent);
    // A request to cancel could hit the next statement in the line.
    const stopListening = onAbort(sent.length === 1 ? undefined : signal, () => connection.abandon?.());
    const settled = running.map((each, at) =>
      each.then(
        (outcome) => succeed(sent[at]!, outcome),
        (error: unknown) => fail(sent[at]!, error, signal),
      ),
    );
    return Promise.all(settled).finally(stopListening);
  }

  try {
    for (const read of reads) {
      read.sentAt = start;
      read.onCancelled = onCancelled;
    }
    sent = groups.map((group) => new SentStatement(group));
    if (sent.length > 1) watchProgress();
    await watched(connection, stopper?.signal, rules.timeoutMs, send);
  } catch (error) {
    // The watchdog has dropped the connection, or nothing was sent.
    for (const read of reads) read.fail(copyOf(error, read.call.statement));
  } finally {
    answered = sent.length;
    clearTimeout(timer);
  }
}

/** An error of its own for each caller of a failure that several share. */
export function copyOf(error: unknown, { text }: Statement): unknown {
  if (!(error instanceof RowcastError)) return error;
  const { code, message, cause } = error;
  return error instanceof QueryError
    ? new QueryError(code, message, { sql: text, cause })
    : new RowcastError(code, message, { cause });
}
