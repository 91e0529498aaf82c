import { type messages, type PGlite, protocol } from "@electric-sql/pglite";
import {
  type Connection,
  type Cursor,
  type Driver,
  postgres,
  type Result,
  type Row,
  type Statement,
} from "rowcast/driver";

const { serialize } = protocol;

const ROWS_PER_BATCH = 500;
const STATES: Record<string, Connection["state"]> = { I: "idle", T: "in transaction", E: "failed" };

function integerOf(text: string): number | bigint {
  return Number.isSafeInteger(Number(text)) ? Number(text) : BigInt(text);
}

/** By type id. Any other type stays PostgreSQL's own text, which rowcast reads without loss. */
const PARSERS: Record<number, (text: string) => Row[number]> = {
  16: (text) => text === "t", // boolean
  17: (text) => Buffer.from(text.slice(2), "hex"), // bytea
  20: integerOf, // bigint
  21: Number, // smallint
  23: Number, // integer
  26: Number, // oid
  700: Number, // real
  701: Number, // double precision
};

type Message = messages.BackendMessage;
type Fields = messages.RowDescriptionMessage["fields"];

function named<T extends Message>(answers: Message[], name: Message["name"]): T[] {
  return answers.filter((answer) => answer.name === name) as T[];
}

function fieldsIn(answers: Message[]): Fields {
  return named<messages.RowDescriptionMessage>(answers, "rowDescription")[0]?.fields ?? [];
}

function rowsIn(answers: Message[], fields: Fields): Row[] {
  const parsers = fields.map(({ dataTypeID }) => PARSERS[dataTypeID] ?? String);
  return named<messages.DataRowMessage>(answers, "dataRow").map((row) =>
    row.fields.map((text, at) => (text === null ? null : parsers[at]!(text))),
  );
}

/** The messages that make a statement ready to execute, and ask for its columns. */
function start({ text, values, types = [] }: Statement): Uint8Array[] {
  return [
    serialize.parse({ text, types: [...types] }),
    serialize.bind({ values: [...values] as (string | Uint8Array | null)[] }),
    serialize.describe({ type: "P" }),
  ];
}

/** Uses `execProtocol`, since `query` converts values with loss and does not tell the transaction's state. */
class PgliteConnection implements Connection {
  state: Connection["state"] = "idle";
  readonly #pglite: PGlite;
  readonly #knownTypes = new Map<string, string>();

  constructor(pglite: PGlite) {
    this.#pglite = pglite;
  }

  async run(statement: Statement): Promise<Result> {
    const answers = await this.#send(...start(statement), serialize.execute(), serialize.sync());
    const fields = fieldsIn(answers);
    const tag = named<messages.CommandCompleteMessage>(answers, "commandComplete")[0]?.text ?? "";
    return {
      columns: fields.map(({ name }) => name),
      sqlTypes: await this.#typeNames(fields),
      rows: rowsIn(answers, fields),
      changes: Number(/^(?:INSERT \d+|UPDATE|DELETE|MERGE) (\d+)/.exec(tag)?.[1] ?? 0),
    };
  }

  async script(text: string): Promise<void> {
    await this.#send(serialize.query(text));
  }

  async cursor(statement: Statement): Promise<Cursor> {
    const close = async (): Promise<void> => void (await this.#send(serialize.sync()));
    const fields = await this.#send(...start(statement), serialize.flush()).then(fieldsIn, async (error) => {
      await close();
      throw error;
    });
    let hasMore = true;
    return {
      columns: fields.map(({ name }) => name),
      next: async () => {
        if (!hasMore) return [];
        // PGlite answers without a turn of the event loop, so a long stream would starve timers.
        await new Promise((resolve) => setImmediate(resolve));
        const answers = await this.#send(serialize.execute({ rows: ROWS_PER_BATCH }), serialize.flush());
        hasMore = named(answers, "portalSuspended").length > 0;
        return rowsIn(answers, fields);
      },
      close,
    };
  }

  async describe({ text, types = [] }: Statement): Promise<{ columns: string[]; sqlTypes: string[] }> {
    const fields = fieldsIn(
      await this.#send(
        serialize.parse({ text, types: [...types] }),
        serialize.describe({ type: "S" }),
        serialize.sync(),
      ),
    );
    return { columns: fields.map(({ name }) => name), sqlTypes: await this.#typeNames(fields) };
  }

  async #typeNames(fields: Fields): Promise<string[]> {
    const calls = fields.map((field) => `format_type(${field.dataTypeID}, ${field.dataTypeModifier})`);
    for (const call of calls) {
      if (this.#knownTypes.has(call)) continue;
      const [row] = named<messages.DataRowMessage>(
        await this.#send(serialize.query(`select ${call}`)),
        "dataRow",
      );
      this.#knownTypes.set(call, row!.fields[0]!);
    }
    return calls.map((call) => this.#knownTypes.get(call)!);
  }

  async parameterTypes(text: string): Promise<number[]> {
    const answers = await this.#send(
      serialize.parse({ text }),
      serialize.describe({ type: "S" }),
      serialize.sync(),
    );
    return named<messages.ParameterDescriptionMessage>(answers, "parameterDescription")[0]!.dataTypeIDs;
  }

  /** Throws PostgreSQL's own error, whose fields rowcast reads. */
  async #send(...requests: Uint8Array[]): Promise<Message[]> {
    const { messages: answers } = await this.#pglite.execProtocol(Buffer.concat(requests), {
      throwOnError: false,
    });
    const ready = named<messages.ReadyForQueryMessage>(answers, "readyForQuery").at(-1);
    if (ready !== undefined) this.state = STATES[ready.status]!;
    const [error] = named(answers, "error");
    if (error !== undefined) throw error;
    return answers;
  }
}

/** A driver for `connect`. It takes the instance over: nothing else may query it, and `db.close()` closes it. */
export function pgliteDriver(pglite: PGlite): Driver {
  const connection = new PgliteConnection(pglite);
  return {
    dialect: postgres,
    capacity: 1,
    acquire: () => pglite.waitReady.then(() => connection),
    close: () => pglite.close(),
  };
}
