// Gives each statement and transaction a span. Call it once, after the OpenTelemetry SDK has started.
import { AsyncLocalStorage } from "node:async_hooks";
import { tracingChannel } from "node:diagnostics_channel";
import {
  type Context,
  context,
  type Span,
  SpanKind,
  SpanStatusCode,
  type Tracer,
  trace,
} from "@opentelemetry/api";

interface Event {
  readonly dialect: string;
  readonly sql?: string;
  readonly isSavepoint?: boolean;
  readonly rowCount?: number;
  readonly error?: Error & { code?: string };
}

/** A running transaction's span, and the context in which it began. */
interface Enclosing {
  readonly span: Span;
  readonly outer: Context;
}

/** Gives the function that stops it. */
export function traceRowcast(tracer: Tracer = trace.getTracer("rowcast")): () => void {
  const statements = tracingChannel<Enclosing, Event>("rowcast.statement");
  const transactions = tracingChannel<Enclosing, Event>("rowcast.transaction");
  const enclosing = new AsyncLocalStorage<Enclosing>();
  const spans = new WeakMap<Event, Span>();

  function start(event: Event, name: string): Span {
    const [active, transaction] = [context.active(), enclosing.getStore()];
    // A span that the application started inside the transaction is the nearer parent.
    const parent = transaction?.outer === active ? trace.setSpan(active, transaction.span) : active;
    const attributes = {
      "db.system.name": event.dialect === "postgres" ? "postgresql" : event.dialect,
      "db.query.text": event.sql,
    };
    const span = tracer.startSpan(name, { kind: SpanKind.CLIENT, attributes }, parent);
    spans.set(event, span);
    return span;
  }

  function startStatement(message: unknown): void {
    const event = message as Event;
    start(event, /^\s*(\w+)/.exec(event.sql ?? "")?.[1]?.toUpperCase() ?? "statement");
  }

  function end(message: unknown): void {
    const { rowCount, error } = message as Event;
    const span = spans.get(message as Event);
    span?.setAttributes({ "rowcast.row_count": rowCount, "error.type": error?.code ?? error?.name });
    if (error !== undefined) span?.setStatus({ code: SpanStatusCode.ERROR });
    span?.end();
  }

  transactions.start.bindStore(enclosing, (event) => ({
    span: start(event, event.isSavepoint ? "savepoint" : "transaction"),
    outer: context.active(),
  }));
  statements.start.subscribe(startStatement);
  for (const { asyncEnd } of [statements, transactions]) asyncEnd.subscribe(end);
  return () => {
    transactions.start.unbindStore(enclosing);
    statements.start.unsubscribe(startStatement);
    for (const { asyncEnd } of [statements, transactions]) asyncEnd.unsubscribe(end);
  };
}
