import { errnoOf } from "../../../dialects/mysql/errors.ts";
import { MYSQL_SYNTAX } from "../../../dialects/mysql/statement-shape.ts";
import { withLiterals } from "../../../dialects/mysql/values/parameters.ts";
import { RowcastError } from "../../../errors.ts";
import type { Parameter } from "../../../sql/notation.ts";
import type { Mysql2, NativeQuery, NativeStatement, QueryOptions } from "../native.ts";
import type { PreparedStatement, Protocol, Reply, RowReceiver } from "../session/protocol.ts";
import type { Transport } from "../session/transport.ts";
import { bindable, needsType, requestBytes } from "./parameters.ts";
import { fieldsOf, latin1AsUtf8, losslessOptions, ResultReader } from "./results.ts";

const LATIN1_COLLATIONS = new Set([5, 8, 15, 31, 47, 48, 49, 94]);

/** Runs statements with mysql2's `query` and `execute`, and reads their events. */
export class DocumentedProtocol implements Protocol {
  readonly preparesUnseen = true;
  readonly #transport: Transport;
  readonly #types: Mysql2["TypedParameter"];
  /** mysql2 reads messages, and the names of columns that hold no text, in the character set of the login. */
  readonly #readsLatin1: boolean;

  constructor(mysql: Mysql2, transport: Transport) {
    this.#transport = transport;
    this.#types = mysql.TypedParameter;
    this.#readsLatin1 = LATIN1_COLLATIONS.has(transport.native.config.charsetNumber ?? 0);
  }

  async query(text: string, receiver?: RowReceiver): Promise<Reply> {
    const { native } = this.#transport;
    this.#transport.checkSize(requestBytes(text, []));
    // No option of a query turns the pool's `queryFormat` off.
    if (native.config.queryFormat && native.format(text, []) !== text) {
      throw new RowcastError(
        "UNSUPPORTED",
        "The pool's queryFormat would rewrite a statement that has no values. Give rowcast a URL, or a pool without it.",
      );
    }
    return this.#results(text, false, receiver, (options) => native.query(options));
  }

  /** mysql2's own `ping` does not give the status. */
  ping(): Promise<Reply> {
    return this.query("do 0");
  }

  /**
   * A statement from `prepare` takes no options, so the pool's would shape its cells. It serves only
   * to check the text. `execute` prepares it again, and keeps it until `unprepare`.
   */
  async prepare(text: string): Promise<PreparedStatement> {
    const { native } = this.#transport;
    const options = losslessOptions(text, true);
    this.#transport.checkSize(requestBytes(text, []));
    const checked = await this.#request<NativeStatement>((resolve, reject) =>
      native.prepare(options, (error, statement) => (error ? reject(error) : resolve(statement))),
    );
    // Older versions put it in the cache of `execute`, where it must not stay once it is closed.
    if (native.unprepare(options) !== checked) checked.close();
    return {
      parameterCount: checked.parameters.length,
      fields: fieldsOf(checked.columns, this.#readsLatin1),
      execute: (values, receiver) => this.#execute(text, values, receiver),
      close: () => this.#unprepare(text),
    };
  }

  #execute(text: string, values: readonly Parameter[], receiver: RowReceiver | undefined): Promise<Reply> {
    const { native } = this.#transport;
    if (this.#types === undefined && values.some(needsType)) {
      const written = withLiterals({ text, values }, MYSQL_SYNTAX).text;
      this.#transport.checkSize(requestBytes(written, []));
      return this.#execute(written, [], receiver).finally(() => this.#unprepare(written));
    }
    this.#transport.checkSize(requestBytes("", values));
    const writesUtc = native.config.timezone === "Z";
    const bound = values.map((value) => bindable(value, this.#types, writesUtc));
    return this.#results(text, true, receiver, (options) => native.execute(options, bound));
  }

  #unprepare(text: string): void {
    if (this.#transport.lost === undefined) this.#transport.native.unprepare(losslessOptions(text, true));
  }

  #results(
    text: string,
    isBinary: boolean,
    receiver: RowReceiver | undefined,
    send: (options: QueryOptions) => NativeQuery,
  ): Promise<Reply> {
    const reader = new ResultReader(isBinary, this.#readsLatin1, receiver);
    const options = losslessOptions(text, isBinary);
    options.infileStreamFactory = () => {
      reader.askedForFile = true;
      return process.getBuiltinModule("node:stream").Readable.from([]);
    };
    return this.#request((resolve, reject) => {
      send(options)
        .on("fields", (fields) => reader.takeFields(fields))
        .on("result", (result) => this.#transport.lost ?? reader.takeResult(result))
        .on("error", reject)
        .on("end", () => resolve(reader));
    });
  }

  #request<T>(start: (resolve: (value: T) => void, reject: (error: Error) => void) => void): Promise<T> {
    const transport = this.#transport;
    return new Promise((resolve, reject) => {
      if (transport.lost !== undefined) return reject(transport.lost);
      transport.waiting.add(reject);
      start(
        (value) => {
          transport.waiting.delete(reject);
          resolve(value);
        },
        (error) => {
          // After any failure but the server's refusal, the connection may be out of step.
          if (errnoOf(error) === undefined) return transport.destroy(error);
          if (this.#readsLatin1) error.message = latin1AsUtf8(error.message);
          transport.waiting.delete(reject);
          reject(error);
        },
      );
    });
  }
}
