import { readFile } from "node:fs/promises";
import type { ConnectionOptions } from "node:tls";
import { listNames, suggestion } from "../../base/names.ts";
import { LONGEST_TIMER_MS } from "../../base/options.ts";
import { RowcastError } from "../../errors.ts";

export interface UrlSettings {
  /** For pg's pool, which takes an absent host, user and the like from the PG… environment variables. */
  readonly config: Readonly<Record<string, unknown>>;
  /** A server without TLS is acceptable. */
  readonly tlsIsOptional: boolean;
  /** The URL says that it leads to PgBouncer. */
  readonly isPooled: boolean;
  readonly needsChannelBinding: boolean;
}

type Settings = ReadonlyMap<string, string>;

const PASSED_ON = ["user", "password", "host", "application_name", "fallback_application_name"];
const MILLISECONDS = ["statement_timeout", "lock_timeout", "idle_in_transaction_session_timeout"];
const SETTINGS = [
  ...PASSED_ON,
  ...MILLISECONDS,
  ...[
    "port",
    "dbname",
    "options",
    "schema",
    "search_path",
    "connect_timeout",
    "pgbouncer",
    "client_encoding",
  ],
  ...["ssl", "sslmode", "sslrootcert", "sslcert", "sslkey", "sslpassword", "sslnegotiation"],
  ...["channel_binding", "uselibpqcompat"],
];
/** libpq's variables that pg ignores, or reads in a way of its own. */
const VARIABLES: Readonly<Record<string, string>> = {
  options: "PGOPTIONS",
  connect_timeout: "PGCONNECT_TIMEOUT",
  sslmode: "PGSSLMODE",
  sslrootcert: "PGSSLROOTCERT",
  sslcert: "PGSSLCERT",
  sslkey: "PGSSLKEY",
  sslnegotiation: "PGSSLNEGOTIATION",
  channel_binding: "PGCHANNELBINDING",
};
const OPTIONAL_TLS = ["allow", "prefer"];
const SSL_MODES = ["disable", "allow", "prefer", "require", "no-verify", "verify-ca", "verify-full"];
const SSL_FLAGS: Readonly<Record<string, string>> = {
  true: "verify-full",
  1: "verify-full",
  false: "disable",
  0: "disable",
  "no-verify": "no-verify",
};
const URL_PARTS =
  /^[a-z]+:\/\/(?:([^:/?#]*)(?::([^/?#]*))?@)?(\[[^\]]*\]|[^:/?#@,]*)(?::(\d*))?(?:\/([^?#@]*))?(?:\?([^#]*))?$/i;

/** No message quotes the URL: in a malformed one, any part may be a piece of the password. */
function invalid(message: string): RowcastError {
  return new RowcastError("INVALID_URL", message);
}

function malformed(): RowcastError {
  return invalid(
    'The PostgreSQL URL is malformed. Write "postgres://user:password@host:5432/name", with one host, and pass a password that holds / ? # or % through encodeURIComponent().',
  );
}

function decode(text: string): string {
  try {
    const decoded = decodeURIComponent(text);
    if (!decoded.includes("\0")) return decoded;
  } catch {
    // Reported below.
  }
  throw malformed();
}

function settingsOf(url: string): Settings {
  const match = URL_PARTS.exec(url.trim());
  if (match === null) throw malformed();
  const [, user, password, host, port, dbname, query = ""] = match;
  const settings = new Map<string, string>();
  const parts = { user, password, host: host!.replace(/^\[|\]$/g, ""), port, dbname };
  for (const [name, value] of Object.entries(parts)) if (value) settings.set(name, decode(value));
  for (const pair of query.split("&").filter(Boolean)) {
    const [, name = "", value = ""] = /^(\w+)=(.*)$/s.exec(pair) ?? [];
    if (!SETTINGS.includes(name)) {
      if (name === "" || query.includes("@")) throw malformed();
      const subject =
        settings.has("password") && /password=/.test(query) ? "a setting" : `the setting "${name}"`;
      throw invalid(
        `The PostgreSQL URL has ${subject}, which is unknown.${suggestion(name, SETTINGS)} Give a server's own settings as options=-c%20name%3Dvalue.`,
      );
    }
    settings.set(name, decode(name === "options" ? value.replaceAll("+", " ") : value));
  }
  return settings;
}

/** Fills in from the environment. A certificate asks for TLS only if the URL names it. */
function withDefaults(given: Settings): Settings {
  const settings = new Map(given);
  const flag = SSL_FLAGS[choice(given, "ssl", Object.keys(SSL_FLAGS)) ?? ""];
  if (flag !== undefined && !given.has("sslmode")) settings.set("sslmode", flag);
  for (const [name, variable] of Object.entries(VARIABLES))
    if (!settings.has(name) && process.env[variable]) settings.set(name, process.env[variable]);
  const impliesTls = given.has("sslrootcert") || given.has("sslcert") || isDirect(settings);
  if (!settings.has("sslmode")) settings.set("sslmode", impliesTls ? "verify-full" : "disable");
  return settings;
}

function isDirect(settings: Settings): boolean {
  return settings.get("sslnegotiation") === "direct";
}

function placeOf(name: string): string {
  return `${name} in the PostgreSQL URL${name in VARIABLES ? `, or ${VARIABLES[name]},` : ""}`;
}

function wholeNumber(settings: Settings, name: string, most: number, least = 0): number | undefined {
  const text = settings.get(name);
  if (text === undefined) return undefined;
  if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
  throw invalid(`The ${placeOf(name)} must be a whole number from ${least} to ${most}.`);
}

function choice(settings: Settings, name: string, choices: readonly string[]): string | undefined {
  const text = settings.get(name);
  if (text === undefined || choices.includes(text)) return text;
  throw invalid(`The ${placeOf(name)} must be one of ${listNames(choices)}.`);
}

async function fileOf(settings: Settings, name: string): Promise<string | undefined> {
  const path = settings.get(name);
  if (path === undefined || (name === "sslrootcert" && path === "system")) return undefined;
  try {
    return await readFile(path, "utf8");
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw invalid(`The file that ${placeOf(name)} names cannot be read (${code}). Correct its path.`);
  }
}

function sslModeOf(settings: Settings): string {
  const mode = choice(settings, "sslmode", SSL_MODES)!;
  if (isDirect(settings) && (mode === "disable" || OPTIONAL_TLS.includes(mode)))
    throw invalid("sslnegotiation=direct needs sslmode=require, or a stricter mode.");
  return mode;
}

/** The modes mean what they do to psql. */
async function tlsOf(settings: Settings, mode: string): Promise<ConnectionOptions | false> {
  if (mode === "disable") return false;
  const ca = await fileOf(settings, "sslrootcert");
  if (mode === "verify-ca" && ca === undefined)
    throw invalid(
      "sslmode=verify-ca needs sslrootcert, the authority to trust. For a public one, use verify-full.",
    );
  const checksName = mode === "verify-full" || settings.get("sslrootcert") === "system";
  return {
    // Without it, pg 8.13 checks the certificate of a host that is an IP address against "localhost".
    host: settings.get("host") ?? process.env.PGHOST ?? "localhost",
    ca,
    cert: await fileOf(settings, "sslcert"),
    key: await fileOf(settings, "sslkey"),
    passphrase: settings.get("sslpassword"),
    rejectUnauthorized: checksName || (ca !== undefined && mode !== "no-verify"),
    ...(checksName ? {} : { checkServerIdentity: () => undefined }),
  };
}

function serverOptionsOf(settings: Settings): string | undefined {
  const schema = settings.get("schema");
  const path = settings.get("search_path") ?? (schema && `"${schema.replaceAll('"', '""')}"`);
  const options = [settings.get("options"), path && `-c search_path=${path.replace(/[\s\\]/g, "\\$&")}`];
  return options.filter(Boolean).join(" ") || undefined;
}

/** Reads a URL as libpq does, and refuses a setting that would have no effect. */
export async function parseUrl(url: string): Promise<UrlSettings> {
  const settings = withDefaults(settingsOf(url));
  const mode = sslModeOf(settings);
  const connectSeconds = wholeNumber(settings, "connect_timeout", Math.floor(LONGEST_TIMER_MS / 1000));
  choice(settings, "client_encoding", ["utf8", "UTF8", "utf-8", "UTF-8"]);
  const binding = choice(settings, "channel_binding", ["disable", "prefer", "require"]);
  const config = {
    ...Object.fromEntries(PASSED_ON.map((name) => [name, settings.get(name)])),
    ...Object.fromEntries(MILLISECONDS.map((name) => [name, wholeNumber(settings, name, LONGEST_TIMER_MS)])),
    port: wholeNumber(settings, "port", 65_535, 1),
    database: settings.get("dbname"),
    options: serverOptionsOf(settings),
    ssl: await tlsOf(settings, mode),
    sslnegotiation: choice(settings, "sslnegotiation", ["postgres", "direct"]),
    enableChannelBinding: binding !== undefined && binding !== "disable",
    connectionTimeoutMillis: connectSeconds ? connectSeconds * 1000 : undefined,
  };
  return {
    config: Object.fromEntries(Object.entries(config).filter(([, value]) => value !== undefined)),
    tlsIsOptional: OPTIONAL_TLS.includes(mode),
    isPooled: choice(settings, "pgbouncer", ["true", "false"]) === "true",
    needsChannelBinding: binding === "require",
  };
}
