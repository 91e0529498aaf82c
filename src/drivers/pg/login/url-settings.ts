import { readFile } from "node:fs/promises";
import { homedir } from "node:os";
import { join } from "node:path";
import { listNames, suggestion } from "../../../base/names.ts";
import { RowcastError } from "../../../errors.ts";

/** libpq's settings that an environment variable can give. */
const VARIABLES: Readonly<Record<string, string>> = {
  host: "PGHOST",
  hostaddr: "PGHOSTADDR",
  port: "PGPORT",
  dbname: "PGDATABASE",
  user: "PGUSER",
  password: "PGPASSWORD",
  service: "PGSERVICE",
  options: "PGOPTIONS",
  application_name: "PGAPPNAME",
  connect_timeout: "PGCONNECT_TIMEOUT",
  target_session_attrs: "PGTARGETSESSIONATTRS",
  load_balance_hosts: "PGLOADBALANCEHOSTS",
  min_protocol_version: "PGMINPROTOCOLVERSION",
  require_auth: "PGREQUIREAUTH",
  requirepeer: "PGREQUIREPEER",
  channel_binding: "PGCHANNELBINDING",
  gssencmode: "PGGSSENCMODE",
  sslmode: "PGSSLMODE",
  sslnegotiation: "PGSSLNEGOTIATION",
  sslrootcert: "PGSSLROOTCERT",
  sslcert: "PGSSLCERT",
  sslkey: "PGSSLKEY",
  sslcertmode: "PGSSLCERTMODE",
  sslcrl: "PGSSLCRL",
  sslcrldir: "PGSSLCRLDIR",
  sslsni: "PGSSLSNI",
  ssl_min_protocol_version: "PGSSLMINPROTOCOLVERSION",
  ssl_max_protocol_version: "PGSSLMAXPROTOCOLVERSION",
};

interface Limit {
  /** The values that ask for nothing more than pg does. */
  readonly accepted?: RegExp;
  readonly advice: string;
}

const NO_SOCKET_OPTION: Limit = { accepted: /^0$/, advice: "Node cannot set it on a socket. Remove it." };
const NO_SUCH_LOGIN: Limit = { advice: "pg cannot log in that way. Remove it, and give a password." };

/** libpq's settings that pg cannot follow, or not with every value. */
const LIMITS: Readonly<Record<string, Limit>> = {
  passfile: { advice: "Remove it, and name the file in PGPASSFILE." },
  keepalives_interval: NO_SOCKET_OPTION,
  keepalives_count: NO_SOCKET_OPTION,
  tcp_user_timeout: NO_SOCKET_OPTION,
  replication: { accepted: /^(?:false|off|no|0)$/i, advice: "rowcast only runs SQL. Remove it." },
  load_balance_hosts: {
    accepted: /^disable$/,
    advice: 'Remove it. To spread reads over servers, give connect() the option "replicas".',
  },
  min_protocol_version: { accepted: /^3\.0$/, advice: "pg speaks version 3.0. Remove it." },
  gssencmode: {
    accepted: /^(?:disable|prefer)$/,
    advice: "pg has no GSSAPI. Remove it, and encrypt with sslmode=verify-full.",
  },
  sslcertmode: {
    accepted: /^(?:disable|allow)$/,
    advice: "Node does not tell whether the server asked for a certificate. Remove it.",
  },
  sslsni: { accepted: /^1$/, advice: "pg always sends the host's name. Remove it." },
  sslkeylogfile: { advice: "Remove it, and start Node with --tls-keylog=FILE." },
  scram_client_key: NO_SUCH_LOGIN,
  scram_server_key: NO_SUCH_LOGIN,
  oauth_issuer: NO_SUCH_LOGIN,
  oauth_client_id: NO_SUCH_LOGIN,
  oauth_client_secret: NO_SUCH_LOGIN,
  oauth_scope: NO_SUCH_LOGIN,
};

export const TIMEOUTS = ["statement_timeout", "lock_timeout", "idle_in_transaction_session_timeout"];
/** These only tune or permit what never happens here, such as a Kerberos login. */
const WITHOUT_EFFECT = [
  ...["krbsrvname", "gsslib", "gssdelegation", "sslcompression", "max_protocol_version", "uselibpqcompat"],
];
const NAMES = [
  ...Object.keys({ ...VARIABLES, ...LIMITS }),
  ...TIMEOUTS,
  ...WITHOUT_EFFECT,
  ...["fallback_application_name", "client_encoding", "keepalives", "keepalives_idle"],
  ...["schema", "search_path", "pgbouncer", "ssl", "requiressl", "sslpassword"],
];
const URL_PARTS =
  /^[a-z]+:\/\/(?:([^:/?#]*)(?::([^/?#]*))?@)?(\[[^\]]*\]|[^:/?#@,]*)(?::(\d*))?(?:\/([^?#@]*))?(?:\?([^#]*))?$/i;

/** No message quotes the URL: in a malformed one, any part may be a piece of the password. */
export function invalid(message: string): RowcastError {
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

function settingsOfUrl(url: string): Map<string, string> {
  const match = URL_PARTS.exec(url.trim());
  if (match === null) throw malformed();
  const [, user, password, host, port, dbname, query = ""] = match;
  const settings = new Map<string, string>();
  const parts = { user, password, host: host!.replace(/^\[|\]$/g, ""), port, dbname };
  for (const [name, value] of Object.entries(parts)) if (value) settings.set(name, decode(value));
  for (const pair of query.split("&").filter(Boolean)) {
    const [, name = "", value = ""] = /^(\w+)=(.*)$/s.exec(pair) ?? [];
    if (!NAMES.includes(name)) {
      if (name === "" || query.includes("@")) throw malformed();
      const subject =
        settings.has("password") && /password=/.test(query) ? "a setting" : `the setting "${name}"`;
      throw invalid(
        `The PostgreSQL URL has ${subject}, which is unknown.${suggestion(name, NAMES)} Remove it or, if SHOW on the server knows it, give it as options=-c%20name%3Dvalue.`,
      );
    }
    settings.set(name, decode(name === "options" ? value.replaceAll("+", " ") : value));
  }
  return settings;
}

/** A section of the user's service file, or else of the system's. */
async function settingsOfService(service: string): Promise<Map<string, string>> {
  const { PGSERVICEFILE, PGSYSCONFDIR } = process.env;
  const paths = [PGSERVICEFILE || join(homedir(), ".pg_service.conf")];
  if (PGSYSCONFDIR) paths.push(join(PGSYSCONFDIR, "pg_service.conf"));
  for (const path of paths) {
    const sections = (await readFile(path, "utf8").catch(() => "")).split(/^\s*(?=\[)/m);
    const section = sections.find((text) => text.startsWith(`[${service}]`));
    if (section === undefined) continue;
    const settings = new Map<string, string>();
    for (const line of section.split("\n").slice(1)) {
      if (/^\s*(?:#|$)/.test(line)) continue;
      const [, name = "", value = ""] = /^(\w+)=(.*)$/.exec(line.trim()) ?? [];
      if (!NAMES.includes(name) || name === "service")
        throw invalid(`The service in ${path} has a line that is no known setting=value. Correct it.`);
      if (!settings.has(name)) settings.set(name, value);
    }
    return settings;
  }
  throw invalid(
    `The service that the PostgreSQL URL or PGSERVICE names is not in ${paths.join(" or ")}. Name its file in PGSERVICEFILE.`,
  );
}

/** A connection's settings, as libpq finds them: in the URL, else in its service, else in the environment. */
export class Settings {
  readonly #given: ReadonlyMap<string, string>;

  private constructor(given: ReadonlyMap<string, string>) {
    this.#given = given;
    for (const [name, { accepted, advice }] of Object.entries(LIMITS)) {
      const value = this.get(name);
      if (value && !accepted?.test(value)) throw this.refusal(name, `cannot be followed. ${advice}`);
    }
  }

  static async of(url: string): Promise<Settings> {
    const given = settingsOfUrl(url);
    const service = given.get("service") ?? process.env.PGSERVICE;
    return new Settings(service ? new Map([...(await settingsOfService(service)), ...given]) : given);
  }

  /** Whether the URL or its service has it. The environment may be meant for another server. */
  isGiven(name: string): boolean {
    return this.#given.has(name);
  }

  get(name: string): string | undefined {
    return this.#given.get(name) ?? ((name in VARIABLES && process.env[VARIABLES[name]!]) || undefined);
  }

  /** Says where the setting came from, and then what is wrong with it. */
  refusal(name: string, problem: string): RowcastError {
    const place = this.isGiven(name) ? `${name} in the PostgreSQL URL` : `variable ${VARIABLES[name]}`;
    return invalid(`The ${place} ${problem}`);
  }

  wholeNumber(name: string, most: number, least = 0): number | undefined {
    const text = this.get(name);
    if (text === undefined) return undefined;
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw this.refusal(name, `must be a whole number from ${least} to ${most}.`);
  }

  choice<Choice extends string>(name: string, choices: readonly Choice[]): Choice | undefined {
    const text = this.get(name) as Choice | undefined;
    if (text === undefined || choices.includes(text)) return text;
    throw this.refusal(name, `must be one of ${listNames(choices)}.`);
  }
}
