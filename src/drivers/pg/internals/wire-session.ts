import type { BoundStatement } from "../../../dialects/postgres/values/parameters.ts";
import type { RowTaker } from "../sessions/exchange.ts";
import { PRELUDE } from "../sessions/output-settings.ts";
import { type CursorRequest, SETS_CONFIG, type Sending, Session } from "../sessions/session.ts";
import { requestCancel } from "./cancel-request.ts";
import { PortalCursor } from "./portal-cursor.ts";
import { tapRows } from "./row-tap.ts";
import type { Wire, WireClient } from "./wire.ts";
import { type ExchangeOwner, WireExchange } from "./wire-exchange.ts";

/** A session that writes the protocol's messages itself, through the connection inside pg's client. */
export class WireSession extends Session<WireExchange> implements ExchangeOwner {
  readonly pipelines = true;
  readonly carriesBegin = true;
  readonly wire: Wire;
  /** The exchange that the server's answers are for. pg may first be finishing a query of the pool's owner. */
  #active: WireExchange | undefined;
  /** A statement on its way may change a setting, so the answers before it say nothing of the time after it. */
  #isChangingSettings = false;

  constructor(client: WireClient) {
    super(client);
    const wire = client.connection;
    this.wire = wire;
    // Ahead of pg's listener, which submits the next query.
    wire.prependListener("readyForQuery", ({ status }) => this.#noteReady(status));
    wire.on("commandComplete", ({ text }) => this.noteCommand(text));
    wire.on("parameterStatus", ({ parameterName, parameterValue }) => {
      this.settings.doubt();
      if (parameterName === "client_encoding") this.noteEncoding(parameterValue);
    });
    wire.on("parameterDescription", ({ dataTypeIDs }) => {
      // Older versions of pg read an id as signed.
      if (this.#active) this.#active.parameterTypes = dataTypeIDs.map((id: number) => id >>> 0);
    });
    wire.on("bindComplete", () => {
      if (this.#active?.leading === 0) this.#active.mayHaveRun = true;
    });
    tapRows(wire, (bytes, start) => this.#active?.offerRow(bytes, start) === true);
  }

  /** @param rows Leaves the portal open after this many rows. */
  execute(
    { text, types, values }: BoundStatement,
    { taker, prepared, begin }: Sending,
    rows?: number,
  ): WireExchange {
    const { wire } = this;
    const needsParse = !prepared?.isSent;
    return this.#start((exchange) => {
      const name = prepared?.name;
      const shape = prepared?.shape;
      // No Sync comes between, so the server skips all that follows a failure.
      if (begin !== undefined) this.#lead(exchange, begin);
      if (this.needsPrelude(text, taker)) this.#lead(exchange, PRELUDE);
      this.#noteText(text);
      if (needsParse) wire.parse({ name, text, types });
      wire.bind({ statement: name, values });
      if (shape === undefined) wire.describe({ type: "P" });
      else exchange.useShape(shape);
      wire.execute(rows === undefined ? undefined : { rows });
      exchange.isOpenEnded = rows !== undefined;
      if (exchange.isOpenEnded) wire.flush();
      else wire.sync();
    }, taker);
  }

  describe({ text, types }: BoundStatement): WireExchange {
    return this.#start(() => {
      this.wire.parse({ text, types });
      this.wire.describe({ type: "S" });
      this.wire.sync();
    });
  }

  simple(text: string): WireExchange {
    return this.#start(() => {
      this.#noteText(text);
      this.wire.query(text);
    });
  }

  check(): WireExchange {
    return this.simple("");
  }

  cursor(request: CursorRequest): PortalCursor {
    return new PortalCursor(this, request);
  }

  requestCancel(timeoutMs: number): Promise<boolean> {
    return requestCancel(this.client as WireClient, timeoutMs);
  }

  /** Its listeners have seen all that the server said meanwhile. */
  noteOtherUser(): void {}

  override together<T>(start: () => T): T {
    const { stream } = this.wire;
    stream.cork?.();
    try {
      return start();
    } finally {
      stream.uncork?.();
    }
  }

  override abandon(cause: unknown): void {
    this.#active = undefined;
    super.abandon(cause);
  }

  noteSubmitted(exchange: WireExchange): void {
    if (this.loss !== undefined) return;
    this.#active = exchange;
    if (exchange.write !== undefined) for (const each of this.pending) this.#write(each);
  }

  noteSettings(areExact: boolean): void {
    this.settings.noteAnswer(areExact && !this.#isChangingSettings);
  }

  /** pg is given one exchange at a time, to pass the answers to. Those behind it are written at once all the same. */
  #start(write: (exchange: WireExchange) => void, taker?: RowTaker): WireExchange {
    const exchange = new WireExchange(this, write, taker);
    this.pending.push(exchange);
    if (this.loss !== undefined) this.abandon(this.loss.cause);
    else if (this.pending.length === 1) void this.client.query(exchange);
    else if (this.#active !== undefined) this.#write(exchange);
    return exchange;
  }

  #write(exchange: WireExchange): void {
    const { write } = exchange;
    const { wire } = this;
    const { unwanted } = this.statements;
    exchange.write = undefined;
    wire.stream.cork?.();
    try {
      // First, since the server skips what follows a failure; and only once no unwritten exchange can need them.
      if (exchange === this.pending.at(-1))
        while (unwanted.length > 0) wire.close({ type: "S", name: unwanted.pop()! });
      write?.(exchange);
    } catch (error) {
      this.abandon(error);
    } finally {
      wire.stream.uncork?.();
    }
  }

  #lead(exchange: WireExchange, text: string): void {
    exchange.leading++;
    this.wire.parse({ text });
    this.wire.bind({});
    this.wire.execute();
  }

  #noteText(text: string): void {
    if (!SETS_CONFIG.test(text)) return;
    this.settings.doubt();
    this.#isChangingSettings = true;
  }

  #noteReady(status: string): void {
    const exchange = this.#active;
    // The pool's owner ran something that we did not see.
    if (exchange === undefined) this.settings.doubt();
    this.noteTransaction(status !== "I", status === "E");
    if (exchange === undefined) return;
    this.#active = undefined;
    this.pending.shift();
    exchange.finish();
    const next = this.pending[0];
    if (next === undefined) this.#isChangingSettings = false;
    else void this.client.query(next);
  }
}
