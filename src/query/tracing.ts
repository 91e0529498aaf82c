import { tracingChannel } from "node:diagnostics_channel";
import { RowcastError } from "../errors.ts";
import type { DialectName } from "./dialect.ts";
import type { MaybePromise } from "./driver.ts";

/** What subscribers of "rowcast.statement" are given. It never holds parameter values. */
export interface StatementTrace {
  readonly dialect: DialectName;
  readonly sql: string;
  /** Set when it has ended: the rows returned or, if there are none, changed. */
  rowCount?: number;
}

/** What subscribers of "rowcast.transaction" are given. */
interface TransactionTrace {
  readonly dialect: DialectName;
  readonly isSavepoint: boolean;
}

/** A failure's name and code. Its message and cause may quote a value, as in "Duplicate entry 'ada@example.com'". */
function withoutValues(thrown: unknown): Error {
  const name = thrown instanceof Error ? thrown.name : "Error";
  const code = thrown instanceof RowcastError ? thrown.code : undefined;
  return Object.assign(new Error(code ?? "The work failed."), { name, code });
}

/** A tracing channel of `node:diagnostics_channel`. */
class Tracer<Trace extends object> {
  readonly #channel: ReturnType<typeof tracingChannel<unknown, Trace>>;

  constructor(name: string) {
    this.#channel = tracingChannel(name);
  }

  get isWanted(): boolean {
    // Not every runtime has `hasSubscribers` on the whole channel.
    const { start, end, asyncStart, asyncEnd, error } = this.#channel;
    return (
      start.hasSubscribers ||
      end.hasSubscribers ||
      asyncStart.hasSubscribers ||
      asyncEnd.hasSubscribers ||
      error.hasSubscribers
    );
  }

  /** Runs work between the channel's events. Its result and its error, which may hold values, are kept from the subscribers. */
  async trace<T>(trace: Trace, work: () => MaybePromise<T>): Promise<T> {
    let result!: T;
    let failure: unknown;
    try {
      await this.#channel.tracePromise(async () => {
        try {
          result = await work();
        } catch (error) {
          failure = error;
          throw withoutValues(error);
        }
      }, trace);
    } catch {
      throw failure;
    }
    return result;
  }

  /** For work that is no single call, such as a stream: starts a trace, and gives the function that ends it. */
  open(trace: Trace): (failure: { error: unknown } | undefined) => void {
    let end!: (failure: { error: unknown } | undefined) => void;
    const ended = new Promise<void>((resolve, reject) => {
      end = (failure) => (failure === undefined ? resolve() : reject(failure.error));
    });
    this.trace(trace, () => ended).catch(() => {});
    return end;
  }
}

export const statementTracer = new Tracer<StatementTrace>("rowcast.statement");
export const transactionTracer = new Tracer<TransactionTrace>("rowcast.transaction");
