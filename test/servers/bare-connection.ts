import mysql from "mysql2/promise";
import pg from "pg";

export type Dialect = "postgres" | "mysql";

/** Runs SQL, which may be a whole script. Gives the rows of a single `select`. */
export type Query = (sql: string) => Promise<Record<string, unknown>[]>;

export function dialectOf(url: string): Dialect {
  const { protocol } = new URL(url);
  if (protocol === "postgres:" || protocol === "postgresql:") return "postgres";
  if (protocol === "mysql:" || protocol === "mariadb:") return "mysql";
  throw new Error(`Expected a postgres:// or mysql:// URL, not ${protocol}//.`);
}

/** Lends a connection of the bare driver, so that fixtures do not rest on the code under test. */
export async function withBareConnection<T>(url: string, use: (query: Query) => Promise<T>): Promise<T> {
  const { query, end } = await (dialectOf(url) === "postgres" ? connectPostgres(url) : connectMysql(url));
  try {
    return await use(query);
  } finally {
    await end();
  }
}

interface BareConnection {
  readonly query: Query;
  readonly end: () => Promise<void>;
}

async function connectPostgres(url: string): Promise<BareConnection> {
  const client = new pg.Client({ connectionString: url });
  // A lost connection fails the query too; unheard, the event would end the process.
  client.on("error", () => {});
  await client.connect();
  return { query: async (sql) => (await client.query(sql)).rows ?? [], end: () => client.end() };
}

async function connectMysql(url: string): Promise<BareConnection> {
  const connection = await mysql.createConnection({ uri: url, multipleStatements: true });
  return {
    async query(sql) {
      const [rows] = await connection.query<mysql.RowDataPacket[]>(sql);
      return Array.isArray(rows) ? rows : [];
    },
    end: () => connection.end(),
  };
}
