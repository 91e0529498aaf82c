import { tracingChannel } from "node:diagnostics_channel";
import { inspect } from "node:util";
import { context, SpanStatusCode } from "@opentelemetry/api";
import { AsyncLocalStorageContextManager } from "@opentelemetry/context-async-hooks";
import {
  BasicTracerProvider,
  InMemorySpanExporter,
  SimpleSpanProcessor,
} from "@opentelemetry/sdk-trace-base";
import { entityClass, sql, t } from "rowcast";
import { expect, onTestFinished, test, vi } from "vitest";
import { traceRowcast } from "../../examples/recipes/opentelemetry.ts";
import { onEachDatabase } from "../support/databases.ts";
import { rejectionOf } from "../support/failure.ts";

class Word extends entityClass({ table: "word", columns: { id: t.int().key(), name: t.text() } }) {}
const WORDS = `create table word (id integer primary key, name varchar(20) not null unique);
  insert into word values (1, 'one'), (2, 'two')`;

/** The traces of a channel that have started, and those that have ended. */
function record(name: string) {
  const [started, ended] = [[], []];
  const handlers = { start: (trace) => started.push(trace), asyncEnd: (trace) => ended.push(trace) };
  const channel = tracingChannel(name);
  channel.subscribe(handlers);
  onTestFinished(() => void channel.unsubscribe(handlers));
  return { started, ended };
}

onEachDatabase((databases) => {
  const { dialect } = databases;

  test("statements and transactions are published with no parameter and no cell, also when they fail", async () => {
    const { db } = await databases.open(WORDS);
    const [statements, transactions] = [record("rowcast.statement"), record("rowcast.transaction")];
    const insert = (id) => db.execute(sql`insert into word values (${id}, ${"secret"})`);
    await insert(3);
    await db.transaction(() => db.transaction(() => db.query(Word, "select * from word")));
    const duplicate = await rejectionOf(db.transaction(() => insert(4)));
    const badCell = await rejectionOf(db.query(t.int(), "select name from word where id = 3"));
    expect([duplicate.kind, badCell.message]).toEqual(["unique", expect.stringContaining("secret")]);
    expect(statements.ended.slice(0, 3)).toMatchObject([
      { dialect, sql: expect.stringMatching(/^insert into word/), rowCount: 1 },
      { sql: "select * from word", rowCount: 3 },
      { error: { name: "ConstraintError", code: "CONSTRAINT_VIOLATED" } },
    ]);
    expect(transactions.ended.map(({ isSavepoint, error }) => [isSavepoint, error?.code])).toEqual([
      [true, undefined],
      [false, undefined],
      [false, "CONSTRAINT_VIOLATED"],
    ]);
    expect(statements.ended).toEqual(statements.started);
    expect(inspect([statements, transactions], { depth: null, showHidden: true })).not.toContain("secret");
  });

  test("a stream is one trace, which ends when it is read, left or fails", async () => {
    const { db } = await databases.open(WORDS);
    const { started, ended } = record("rowcast.statement");
    const stream = db.stream(Word, "select * from word");
    expect(started).toEqual([]);
    for await (const _ of stream) expect([started.length, ended.length]).toEqual([1, 0]);
    for await (const _ of db.stream(Word, "select * from word")) break;
    await rejectionOf(db.stream(Word, "select * from nowhere").next());
    await vi.waitFor(() => expect(ended).toHaveLength(3));
    expect(ended.map(({ rowCount, error }) => error?.code ?? rowCount)).toEqual([2, 2, "QUERY_FAILED"]);
  });

  test("the OpenTelemetry recipe nests each request's spans under it, on a busy pool too", async () => {
    const { db } = await databases.open(WORDS, { poolSize: 1 });
    const words = db.repository(Word);
    const exporter = new InMemorySpanExporter();
    const provider = new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] });
    const tracer = provider.getTracer("test");
    context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
    onTestFinished(() => context.disable());
    onTestFinished(traceRowcast(tracer));
    const within = (name, work) => tracer.startActiveSpan(name, (span) => work().finally(() => span.end()));
    const request = (name) =>
      within(name, async () => {
        await words.get(1);
        await db.transaction(async () => {
          await db.execute("update word set name = 'one' where id = 1");
          await db.transaction(() => db.execute("insert into word values (1, 'x')")).catch(() => {});
          await within("own", () => words.count());
        });
        await db.execute("delete from word where id = 9");
      });
    await Promise.all(["a", "b", "c"].map(request));
    await provider.forceFlush();
    const spans = exporter.getFinishedSpans();
    const parentOf = (span) =>
      spans.find((each) => each.spanContext().spanId === span.parentSpanContext?.spanId);
    const pathOf = (span) => (span === undefined ? "" : `${pathOf(parentOf(span))}/${span.name}`);
    const paths = [
      "",
      "/SELECT",
      "/transaction",
      "/transaction/UPDATE",
      "/transaction/savepoint",
      "/transaction/savepoint/INSERT",
      "/own",
      "/own/SELECT",
      "/DELETE",
    ];
    expect(spans.map(pathOf).sort()).toEqual(
      ["a", "b", "c"].flatMap((name) => paths.map((path) => `/${name}${path}`)).sort(),
    );
    expect(spans.find(({ name }) => name === "INSERT")).toMatchObject({
      status: { code: SpanStatusCode.ERROR },
      attributes: {
        "db.query.text": "insert into word values (1, 'x')",
        "error.type": "CONSTRAINT_VIOLATED",
      },
    });
  });
});
