import type { Socket } from "node:net";
import { looseName } from "../../base/names.ts";
import { isRecord } from "../../base/objects.ts";
import { RowcastError } from "../../errors.ts";

type Settings = ReadonlyMap<string, string>;
type Mode = "disabled" | "preferred" | "required" | "verify_ca" | "verify_identity";

export interface TlsOptions {
  /** As mysql2 takes it: options, or the name of a profile. */
  readonly ssl?: object | string;
  readonly stream?: () => Socket;
  /** A server without TLS is acceptable. */
  readonly isOptional: boolean;
}

/** Each mode's names in MySQL's programs, in PostgreSQL's, and as values of `ssl` and `sslaccept`. */
const MODES: readonly (readonly [Mode, RegExp])[] = [
  ["disabled", /^(?:disabled?|false|0)$/],
  ["preferred", /^prefer(?:red)?$/],
  ["required", /^(?:required?|noverify|acceptinvalidcerts)$/],
  ["verify_ca", /^verifyca$/],
  ["verify_identity", /^(?:verifyidentity|verifyfull|strict|true|1)$/],
];

function modeNamed(name: string): Mode {
  const mode = MODES.find(([, names]) => names.test(looseName(name)))?.[0];
  if (mode !== undefined) return mode;
  throw new RowcastError(
    "INVALID_URL",
    `The MySQL URL asks for TLS in an unknown way. Set ssl-mode to one of ${MODES.map(([each]) => each).join(", ")}.`,
  );
}

export function pemOf(settings: Settings, name: string): string | undefined {
  // A static import of node:fs would load Node's stream modules for everyone.
  const { readFileSync } = process.getBuiltinModule("node:fs");
  const path = settings.get(name);
  try {
    return path === undefined ? undefined : readFileSync(path, "utf8");
  } catch (error) {
    const reason = (error as NodeJS.ErrnoException).code;
    throw new RowcastError(
      "INVALID_URL",
      `The MySQL URL's ${name} names a file that cannot be read (${reason}).`,
    );
  }
}

/** mysql2's own forms of `ssl`: an object as JSON, or its one profile. */
function nativeForm(ssl: string | undefined): object | string | undefined {
  if (ssl?.replace("+", " ") === "Amazon RDS") return "Amazon RDS";
  try {
    const options: unknown = JSON.parse(ssl ?? "");
    return isRecord(options) ? options : undefined;
  } catch {
    return undefined;
  }
}

/** mysql2 names no host to TLS when it has an address, so Node would check the certificate against "localhost". */
function socketNamed(host: string, port: number): Socket {
  const { connect } = process.getBuiltinModule("node:net");
  return Object.assign(connect({ host, port, noDelay: true, keepAlive: true }), { _host: host });
}

/** The modes mean what they do to the `mysql` program. */
export function tlsOptionsOf(settings: Settings, host: string, port: number): TlsOptions {
  const native = nativeForm(settings.get("ssl"));
  if (native !== undefined) return { ssl: native, isOptional: false };
  const ca = pemOf(settings, "ssl-ca") ?? pemOf(settings, "sslrootcert");
  const [cert, key] = [pemOf(settings, "ssl-cert"), pemOf(settings, "ssl-key")];
  const named = settings.get("ssl-mode") ?? settings.get("sslaccept") ?? settings.get("ssl");
  const mode = modeNamed(named ?? ((ca ?? cert ?? key) === undefined ? "disabled" : "verify_identity"));
  if (mode === "disabled") return { isOptional: false };
  const verifyIdentity = mode === "verify_identity";
  const rejectUnauthorized = verifyIdentity || mode === "verify_ca" || ca !== undefined;
  const isAddress = /^[\d.]+$|:/.test(host) && !settings.has("socketPath");
  return {
    ssl: { ca, cert, key, rejectUnauthorized, verifyIdentity },
    stream: verifyIdentity && isAddress ? () => socketNamed(host, port) : undefined,
    isOptional: mode === "preferred",
  };
}
