import { isIP } from "node:net";
import { listNames } from "../../../base/names.ts";
import { LONGEST_TIMER_MS } from "../../../base/options.ts";
import { LOGIN_METHODS, type LoginDemands } from "./login-demands.ts";
import { SESSION_KINDS, type SessionDemands } from "./session-demands.ts";
import { tlsOf } from "./tls.ts";
import { Settings, TIMEOUTS } from "./url-settings.ts";

export interface UrlSettings extends LoginDemands, SessionDemands {
  /** For pg's pool. */
  readonly config: Readonly<Record<string, unknown>>;
  /** A server without TLS is acceptable. */
  readonly tlsIsOptional: boolean;
  /** The URL says that it leads to PgBouncer. */
  readonly isPooled: boolean;
}

const PASSED_ON = ["user", "password", "application_name", "fallback_application_name"];
/** The server's settings that libpq takes from the environment. */
const SESSION_VARIABLES = { timezone: "PGTZ", datestyle: "PGDATESTYLE", geqo: "PGGEQO" };
/** Linux takes no more. */
const LONGEST_KEEP_ALIVE_SECONDS = 32_767;

function millisecondsOf(settings: Settings, name: string, mostSeconds: number): number | undefined {
  const seconds = settings.wholeNumber(name, mostSeconds);
  return seconds ? seconds * 1000 : undefined;
}

/** Where to connect, and the name of that host. A Unix socket has none. */
function hostOf(settings: Settings): { address: string; name: string | undefined } {
  const [host, hostaddr] = [settings.get("host"), settings.get("hostaddr")];
  if (host?.includes(",")) throw settings.refusal("host", "has several hosts. Give one.");
  if (hostaddr && !isIP(hostaddr)) throw settings.refusal("hostaddr", "must be one IP address.");
  const address = hostaddr || host || "localhost";
  if (address.startsWith("@"))
    throw settings.refusal("host", "is an abstract socket, which pg cannot reach. Give a folder or a host.");
  if (!address.startsWith("/")) return { address, name: host || address };
  if (settings.get("requirepeer"))
    throw settings.refusal(
      "requirepeer",
      "cannot be followed. Node does not tell who owns a socket. Remove it, and keep others from writing to the socket's folder.",
    );
  return { address, name: undefined };
}

function serverOptionsOf(settings: Settings): string | undefined {
  const schema = settings.get("schema");
  const path = settings.get("search_path") ?? (schema && `"${schema.replaceAll('"', '""')}"`);
  const options = [settings.get("options"), path && `-c search_path=${path.replace(/[\s\\]/g, "\\$&")}`];
  // An empty `options` overrules PGOPTIONS, to which pg would fall back.
  return options.filter(Boolean).join(" ") || (process.env.PGOPTIONS ? " " : undefined);
}

/** require_auth lists the methods to allow or, each after a "!", those to refuse. */
function loginMethodsOf(settings: Settings): readonly string[] | undefined {
  const text = settings.get("require_auth");
  if (!text) return undefined;
  const isNegated = text.startsWith("!");
  const listed = text.split(",");
  const spelled = (method: string): string => (isNegated ? `!${method}` : method);
  if (listed.every((each) => LOGIN_METHODS.map(spelled).includes(each)))
    return LOGIN_METHODS.filter((method) => listed.includes(spelled(method)) !== isNegated);
  throw settings.refusal(
    "require_auth",
    `must list some of ${listNames(LOGIN_METHODS)}, with commas between, and a "!" before all or none.`,
  );
}

/** Reads a URL and the environment as libpq does, and refuses a setting that cannot be followed. */
export async function parseUrl(url: string): Promise<UrlSettings> {
  const settings = await Settings.of(url);
  const host = hostOf(settings);
  const { ssl, isOptional } = await tlsOf(settings, host.name);
  settings.choice("client_encoding", ["utf8", "UTF8", "utf-8", "UTF-8", "auto"]);
  const binding = settings.choice("channel_binding", ["disable", "prefer", "require"]);
  const negotiation = settings.choice("sslnegotiation", ["postgres", "direct"]);
  const config = {
    ...Object.fromEntries(PASSED_ON.map((name) => [name, settings.get(name)])),
    // As text, since pg leaves out the number 0, which switches off a role's or a database's own limit.
    ...Object.fromEntries(
      TIMEOUTS.map((name) => [name, settings.wholeNumber(name, LONGEST_TIMER_MS)?.toString()]),
    ),
    host: host.address,
    port: settings.wholeNumber("port", 65_535, 1),
    database: settings.get("dbname"),
    options: serverOptionsOf(settings),
    ssl,
    sslnegotiation: ssl ? negotiation : "postgres",
    enableChannelBinding: binding !== undefined && binding !== "disable",
    connectionTimeoutMillis: millisecondsOf(settings, "connect_timeout", Math.floor(LONGEST_TIMER_MS / 1000)),
    keepAlive: settings.choice("keepalives", ["0", "1"]) !== "0",
    keepAliveInitialDelayMillis: millisecondsOf(settings, "keepalives_idle", LONGEST_KEEP_ALIVE_SECONDS),
  };
  return {
    config: Object.fromEntries(Object.entries(config).filter(([, value]) => value !== undefined)),
    tlsIsOptional: isOptional,
    isPooled: settings.choice("pgbouncer", ["true", "false"]) === "true",
    needsChannelBinding: binding === "require",
    loginMethods: loginMethodsOf(settings),
    sessionKind: settings.choice("target_session_attrs", SESSION_KINDS),
    startupSettings: Object.fromEntries(
      Object.entries(SESSION_VARIABLES)
        .map(([name, variable]) => [name, process.env[variable] ?? ""] as const)
        .filter(([, value]) => !/^(?:default)?$/i.test(value)),
    ),
  };
}
