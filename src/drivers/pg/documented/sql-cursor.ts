import type { Cell } from "../../../columns/codec.ts";
import { isPreparable } from "../../../dialects/postgres/driving.ts";
import { POSTGRES_SYNTAX } from "../../../dialects/postgres/syntax.ts";
import { cancelled } from "../../../query/cancellation.ts";
import { plainlyWrites } from "../../../sql/effect.ts";
import { FIRST_ROWS, nextBatchRows, sizeOf } from "../sessions/batch-size.ts";
import { untilDone } from "../sessions/cancel.ts";
import type { Exchange } from "../sessions/exchange.ts";
import type { CursorRequest, Session, SessionCursor } from "../sessions/session.ts";
import { uniqueName } from "../sessions/statements.ts";

/** pg holds all the rows of a FETCH, and they may be far larger than those before them. */
const MOST_ROWS = 100;
const LONGEST_SHOWN_SQL = 1000;

/** Reads a query through DECLARE and FETCH. A statement that DECLARE does not take, such as a write, is read whole. */
export class SqlCursor implements SessionCursor {
  columns: readonly string[] = [];
  readonly #session: Session;
  readonly #request: CursorRequest;
  readonly #name = uniqueName();
  readonly #taker = {
    open: (columns: readonly string[]) => {
      this.columns = columns;
    },
    accept: (cells: readonly Cell[]) => void this.#rows.push(cells as Cell[]),
  };
  #rows: Cell[][] = [];
  #batchRows = FIRST_ROWS;
  #isDeclared = false;
  #hasMore = false;
  #ownsTransaction = false;
  #failure: unknown;

  constructor(session: Session, request: CursorRequest) {
    this.#session = session;
    this.#request = request;
  }

  async open(): Promise<Exchange> {
    const session = this.#session;
    const { statement } = this.#request;
    if (!isPreparable(statement.text) || plainlyWrites(statement.text, POSTGRES_SYNTAX))
      return this.#wait(session.execute(statement, { taker: this.#taker }));
    if (!session.inTransaction) {
      this.#ownsTransaction = true;
      const begun = await this.#wait(session.simple("begin"));
      if (begun.failure !== undefined) return begun;
      // A cursor is otherwise planned for its first rows, and not as the same query is for all.
      const tuned = await this.#wait(session.simple("set local cursor_tuple_fraction = 1"));
      if (tuned.failure !== undefined) return tuned;
    }
    const text = `declare ${this.#name} no scroll cursor for ${statement.text}`;
    const declared = await this.#wait(session.execute({ ...statement, text }, {}));
    this.#isDeclared = this.#hasMore = declared.failure === undefined;
    return declared;
  }

  async next(): Promise<Cell[][]> {
    const { statement, signal, toError } = this.#request;
    if (this.#hasMore && !signal?.aborted) {
      const asked = this.#batchRows;
      // The comment shows in pg_stat_activity which query is running.
      const comment = statement.text.slice(0, LONGEST_SHOWN_SQL).replace(/\s+/g, " ");
      const fetch = { text: `fetch ${asked} from ${this.#name} -- ${comment}`, values: [], types: [] };
      await this.#wait(this.#session.execute(fetch, { taker: this.#taker }));
      const bytes = this.#rows.reduce((sum, row) => sum + sizeOf(row), 0);
      this.#hasMore = this.#rows.length === asked;
      this.#batchRows = nextBatchRows(asked, bytes / asked, MOST_ROWS);
    }
    if (this.#failure !== undefined) throw toError(this.#failure);
    if (signal?.aborted) throw cancelled(signal);
    return this.#rows.splice(0);
  }

  async close(): Promise<void> {
    if (!this.#ownsTransaction && (!this.#isDeclared || this.#session.hasFailedTransaction)) return;
    // COMMIT rolls a failed transaction back.
    const exchange = this.#session.simple(this.#ownsTransaction ? "commit" : `close ${this.#name}`);
    await exchange.done;
    if (exchange.failure !== undefined && this.#failure === undefined)
      throw this.#request.toError(exchange.failure);
  }

  async #wait(exchange: Exchange): Promise<Exchange> {
    await untilDone(this.#session, exchange, this.#request.signal);
    this.#failure ??= exchange.failure;
    return exchange;
  }
}
