import { looseName, suggestion } from "../../../base/names.ts";
import { RowcastError } from "../../../errors.ts";
import { KEEP_ALIVE_DELAY_MS } from "../../pool-defaults.ts";
import { pemOf, type TlsOptions, tlsOptionsOf } from "./tls.ts";

/** The options of mysql2's `createPool` that a URL gives. */
export interface PoolOptions extends Omit<TlsOptions, "isOptional"> {
  readonly host: string;
  readonly port: number;
  readonly socketPath?: string;
  readonly connectionLimit?: number;
  readonly allowPublicKeyRetrieval?: boolean;
}

const DEFAULT_PORT = 3306;
const LARGEST_NUMBER = 2 ** 31 - 1;

/** Names are matched loosely, so "ssl-mode" is also `sslmode` and `ssl_mode`. */
const TLS = ["ssl", "ssl-mode", "ssl-ca", "ssl-cert", "ssl-key", "sslrootcert", "sslaccept"];
const SERVER_KEY = "server-public-key-path";
const TEXTS = ["user", "password", "socketPath"];
const NUMBERS = ["connectTimeout", "connectionLimit", "maxIdle", "idleTimeout", "keepAliveInitialDelay"];
const SWITCHES = ["compress", "enableKeepAlive", "enableCleartextPlugin", "allowPublicKeyRetrieval"];
/** A URL written for mysql2 may have these. They steer its own parsing and formatting, which we pass by. */
const WITHOUT_EFFECT = [
  ...["charset", "timezone", "dateStrings", "decimalNumbers", "supportBigNumbers", "bigNumberStrings"],
  ...["jsonStrings", "typeCast", "rowsAsArray", "nestTables", "namedPlaceholders", "multipleStatements"],
  ...["stringifyObjects", "disableEval", "waitForConnections"],
];
/** Of those, the ones that would have changed what is stored or found, unless they ask for what we do. */
const OVERRULED = [
  { name: "timezone", agrees: /^(?:Z|UTC|[+ -]00:00)$/i, fact: "a DATETIME is read and written as UTC" },
  {
    name: "charset",
    agrees: /^utf-?8(?:mb4)?$/i,
    fact: "the session is utf8mb4, with its default collation",
  },
];
/** In seconds, as MySQL's own programs and Prisma have it. */
const CONNECT_SECONDS = /^connect[-_]timeout$/i;
const SETTINGS = [...TLS, ...TEXTS, ...NUMBERS, ...SWITCHES, "socket", SERVER_KEY, ...WITHOUT_EFFECT];

/** Never quotes the URL, since a piece of a badly escaped password may be anywhere in it. */
function malformed(): RowcastError {
  return new RowcastError(
    "INVALID_URL",
    'The MySQL URL is malformed. Write "mysql://user:password@host:3306/name", with one host, and pass a password that holds / ? # or % through encodeURIComponent().',
  );
}

function unescaped(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    throw malformed();
  }
}

function parsed(text: string): URL {
  const url = URL.canParse(text) && /^\w+:\/\//.test(text) ? new URL(text) : undefined;
  // An "@" after the host shows that the "host" is the front of a password.
  if (url === undefined || /[@#]/.test(url.pathname + url.search + url.hash) || url.host.includes(","))
    throw malformed();
  return url;
}

function settingsOf(query: string): Map<string, string> {
  const settings = new Map<string, string>();
  for (const pair of query.split("&").filter(Boolean)) {
    const [, given, escaped] = /^([\w-]+)=(.*)$/s.exec(pair) ?? [];
    if (given === undefined) throw malformed();
    const name = SETTINGS.find((each) => looseName(each) === looseName(given));
    if (name === undefined) {
      const subject = settings.has("password") ? "a setting" : `the setting "${given}"`;
      throw new RowcastError(
        "INVALID_URL",
        `The MySQL URL has ${subject}, which is unknown.${suggestion(given, SETTINGS)} Remove it or, if it is an option of mysql2, pass a pool of your own.`,
      );
    }
    const value = unescaped(escaped!);
    settings.set(
      name === "socket" ? "socketPath" : name,
      CONNECT_SECONDS.test(given) && value !== "" ? `${value}000` : value,
    );
  }
  return settings;
}

function optionOf(name: string, value: string): string | number | boolean {
  if (TEXTS.includes(name)) return value;
  if (SWITCHES.includes(name)) {
    if (/^(?:true|false|1|0)$/.test(value)) return value === "true" || value === "1";
    throw new RowcastError("INVALID_URL", `The ${name} of the MySQL URL must be true or false.`);
  }
  const least = name === "connectionLimit" ? 1 : 0;
  if (/^\d+$/.test(value) && Number(value) >= least && Number(value) <= LARGEST_NUMBER) return Number(value);
  throw new RowcastError("INVALID_URL", `The ${name} of the MySQL URL must be a whole number from ${least}.`);
}

function warnOfOverruled(settings: ReadonlyMap<string, string>): void {
  for (const { name, agrees, fact } of OVERRULED)
    if (settings.has(name) && !agrees.test(settings.get(name)!))
      process.emitWarning(`The ${name} of the MySQL URL has no effect: ${fact}. Remove it.`, {
        code: "ROWCAST_URL",
      });
}

/** Reads a URL, and refuses a setting that it does not know: a misspelt `ssl-mode` must not mean plain text. */
export function parseUrl(text: string): { options: PoolOptions; tlsIsOptional: boolean } {
  const url = parsed(text.trim());
  const settings = settingsOf(url.search.slice(1));
  const host = unescaped(url.hostname.replace(/^\[|\]$/g, "")) || "localhost";
  const port = Number(url.port || DEFAULT_PORT);
  // mysql2 would go on to the default port.
  if (port === 0) throw new RowcastError("INVALID_URL", "The port of the MySQL URL must be from 1 to 65535.");
  const passedOn = Object.fromEntries(
    [...settings]
      .filter(([name]) => [...TEXTS, ...NUMBERS, ...SWITCHES].includes(name))
      .map(([name, value]) => [name, optionOf(name, value)]),
  );
  const { isOptional, ...tls } = tlsOptionsOf(settings, {
    host,
    port,
    keepAlive: passedOn.enableKeepAlive !== false,
    keepAliveInitialDelay: Number(passedOn.keepAliveInitialDelay ?? KEEP_ALIVE_DELAY_MS),
  });
  warnOfOverruled(settings);
  const options = {
    host,
    port,
    user: unescaped(url.username),
    password: unescaped(url.password),
    database: unescaped(url.pathname.slice(1)) || undefined,
    ...(settings.has(SERVER_KEY) && { serverPublicKey: pemOf(settings, SERVER_KEY) }),
    ...passedOn,
    ...tls,
  };
  return { options, tlsIsOptional: isOptional };
}
