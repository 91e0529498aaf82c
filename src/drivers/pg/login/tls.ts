import { readdir, readFile } from "node:fs/promises";
import { isIP } from "node:net";
import { homedir } from "node:os";
import { join } from "node:path";
import type { ConnectionOptions } from "node:tls";
import { invalid, type Settings } from "./url-settings.ts";

const MODES = ["disable", "allow", "prefer", "require", "no-verify", "verify-ca", "verify-full"] as const;
type Mode = (typeof MODES)[number];

const OPTIONAL_MODES: readonly Mode[] = ["allow", "prefer"];
const PLAIN_TEXT_MODES: readonly Mode[] = ["disable", ...OPTIONAL_MODES];
const SSL_FLAGS: Readonly<Record<string, Mode>> = {
  true: "verify-full",
  1: "verify-full",
  false: "disable",
  0: "disable",
  "no-verify": "no-verify",
};
const VERSIONS = ["TLSv1", "TLSv1.1", "TLSv1.2", "TLSv1.3"] as const;
/** The files that libpq looks for in the user's folder. */
const DEFAULT_FILES = {
  sslrootcert: "root.crt",
  sslcrl: "root.crl",
  sslcert: "postgresql.crt",
  sslkey: "postgresql.key",
};
/** Whoever sets one of these counts on libpq's default mode, which tries TLS. */
const TLS_DETAILS = [
  ...Object.keys(DEFAULT_FILES),
  ...["sslcrldir", "ssl_min_protocol_version", "ssl_max_protocol_version"],
];

export interface Tls {
  readonly ssl: ConnectionOptions | false;
  /** A server without TLS is acceptable. */
  readonly isOptional: boolean;
}

/** The mode that is asked for by name. The URL outranks the environment. */
function namedMode(settings: Settings): Mode | undefined {
  const flag = SSL_FLAGS[settings.choice("ssl", Object.keys(SSL_FLAGS)) ?? ""];
  const required = settings.choice("requiressl", ["0", "1"]);
  const older = required === "1" ? "require" : (flag ?? (required && "prefer"));
  if (older !== undefined && !settings.isGiven("sslmode")) return flag === "verify-full" ? flag : older;
  const mode = settings.choice("sslmode", MODES);
  if (mode === undefined) return process.env.PGREQUIRESSL?.startsWith("1") ? "require" : undefined;
  if (older !== undefined && !PLAIN_TEXT_MODES.includes(older) && PLAIN_TEXT_MODES.includes(mode))
    throw invalid(
      `The PostgreSQL URL demands TLS with ssl or requiressl, but has sslmode=${mode}. Remove one.`,
    );
  return mode;
}

function modeOf(settings: Settings): Mode {
  const named = namedMode(settings);
  const allowsPlainText = named !== undefined && PLAIN_TEXT_MODES.includes(named);
  const isDirect = settings.get("sslnegotiation") === "direct";
  if (isDirect && allowsPlainText)
    throw invalid("sslnegotiation=direct needs sslmode=require, or a stricter mode.");
  if (settings.get("sslrootcert") === "system") {
    if (!allowsPlainText && named !== "no-verify") return "verify-full";
    throw settings.refusal(
      "sslrootcert",
      `is "system", which checks the server, but the mode is ${named}. Remove it, or use sslmode=verify-full.`,
    );
  }
  if (named !== undefined) return named;
  if (isDirect || settings.isGiven("sslrootcert") || settings.isGiven("sslcert")) return "verify-full";
  if (settings.get("channel_binding") === "require") return "require";
  return TLS_DETAILS.some((name) => settings.get(name)) ? "prefer" : "disable";
}

function unreadable(settings: Settings, name: string, { code }: NodeJS.ErrnoException): never {
  throw settings.refusal(name, `names a path that cannot be read (${code}). Correct it.`);
}

async function fileOf(
  settings: Settings,
  name: keyof typeof DEFAULT_FILES,
  mode: Mode,
): Promise<string | undefined> {
  const path = settings.get(name);
  if (!path) {
    const { APPDATA } = process.env;
    const folder = APPDATA ? join(APPDATA, "postgresql") : join(homedir(), ".postgresql");
    return readFile(join(folder, DEFAULT_FILES[name]), "utf8").catch(() => undefined);
  }
  return readFile(path, "utf8").catch((error: NodeJS.ErrnoException) =>
    error.code === "ENOENT" && OPTIONAL_MODES.includes(mode) && !settings.isGiven(name)
      ? undefined
      : unreadable(settings, name, error),
  );
}

/** Each list by itself, since Node reads only the first in a text. */
async function revocationLists(settings: Settings, mode: Mode): Promise<string[] | undefined> {
  const texts = [await fileOf(settings, "sslcrl", mode)];
  const folder = settings.get("sslcrldir");
  try {
    // These are the names that `openssl rehash` gives.
    for (const name of folder ? await readdir(folder) : [])
      if (/\.r\d+$/.test(name)) texts.push(await readFile(join(folder!, name), "utf8"));
  } catch (error) {
    unreadable(settings, "sslcrldir", error as NodeJS.ErrnoException);
  }
  const lists = texts.join("").match(/-----BEGIN X509 CRL-----[^-]+-----END X509 CRL-----/g) ?? undefined;
  if (lists !== undefined || !(folder || (settings.get("sslcrl") && texts[0] !== undefined))) return lists;
  throw folder
    ? settings.refusal("sslcrldir", 'names a folder without a revocation list. Run "openssl rehash" on it.')
    : settings.refusal("sslcrl", "names a file without a revocation list in PEM form. Correct it.");
}

/**
 * The modes mean what they do to psql.
 *
 * @param host The name that the certificate must have. Undefined for a Unix socket, which never has TLS.
 */
export async function tlsOf(settings: Settings, host: string | undefined): Promise<Tls> {
  const mode = modeOf(settings);
  if (mode === "disable" || host === undefined) return { ssl: false, isOptional: false };
  const ca =
    settings.get("sslrootcert") === "system" ? undefined : await fileOf(settings, "sslrootcert", mode);
  if (mode === "verify-ca" && ca === undefined)
    throw invalid(
      "sslmode=verify-ca needs sslrootcert, the authority to trust. For a public one, use verify-full.",
    );
  const checksName = mode === "verify-full";
  const cert =
    settings.get("sslcertmode") === "disable" ? undefined : await fileOf(settings, "sslcert", mode);
  const ssl = {
    // Without it, pg 8.13 checks the certificate of a host that is an IP address against "localhost".
    host,
    // pg would send none when it connects to hostaddr.
    servername: isIP(host) ? undefined : host,
    ca,
    crl: await revocationLists(settings, mode),
    cert,
    key: cert && (await fileOf(settings, "sslkey", mode)),
    passphrase: settings.get("sslpassword"),
    minVersion: settings.choice("ssl_min_protocol_version", VERSIONS),
    maxVersion: settings.choice("ssl_max_protocol_version", VERSIONS),
    rejectUnauthorized: checksName || (ca !== undefined && mode !== "no-verify"),
    ...(checksName ? {} : { checkServerIdentity: () => undefined }),
  };
  return { ssl, isOptional: OPTIONAL_MODES.includes(mode) };
}
