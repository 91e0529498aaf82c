import type { Socket } from "node:net";
import { looseName } from "../../../base/names.ts";
import { isRecord } from "../../../base/objects.ts";
import { RowcastError } from "../../../errors.ts";

type Settings = ReadonlyMap<string, string>;
type Mode = "disabled" | "preferred" | "required" | "verify_ca" | "verify_identity";

export interface TlsOptions {
  /** As mysql2 takes it: options, or the name of a profile. */
  readonly ssl?: object | string;
  readonly stream?: () => Socket;
  /** A server without TLS is acceptable. */
  readonly isOptional: boolean;
}

/** Where a socket leads, and how it is kept alive. */
interface Endpoint {
  readonly host: string;
  readonly port: number;
  readonly keepAlive: boolean;
  readonly keepAliveInitialDelay: number;
}

/** From the weakest to the strictest: each mode's names in MySQL's programs, in PostgreSQL's, and as values of `ssl` and `sslaccept`. */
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
function nativeForm(ssl: string | undefined): Record<string, unknown> | string | undefined {
  if (ssl?.replace("+", " ") === "Amazon RDS") return "Amazon RDS";
  try {
    const options: unknown = JSON.parse(ssl ?? "");
    return isRecord(options) ? options : undefined;
  } catch {
    return undefined;
  }
}

/** mysql2 names no host to TLS when it has an address, so Node would check the certificate against "localhost". */
function socketNamed(endpoint: Endpoint): Socket {
  const { connect } = process.getBuiltinModule("node:net");
  return Object.assign(connect({ ...endpoint, noDelay: true }), { _host: endpoint.host });
}

function contradiction(first: string, second: string): RowcastError {
  return new RowcastError("INVALID_URL", `The MySQL URL's ${first} contradicts its ${second}. Remove one.`);
}

/** The strictest mode that the URL names, so that no demand is dropped. */
function namedMode(settings: Settings, hasNativeForm: boolean): Mode | undefined {
  const named = new Map<string, Mode>();
  for (const name of hasNativeForm ? ["ssl-mode", "sslaccept"] : ["ssl-mode", "sslaccept", "ssl"])
    if (settings.has(name)) named.set(name, modeNamed(settings.get(name)!));
  // Beside a mode, `ssl` only says that there must be TLS.
  const isSwitchedOn = hasNativeForm || /^(?:true|1)$/i.test(settings.get("ssl") ?? "");
  if (isSwitchedOn && [...named.keys()].some((name) => name !== "ssl")) named.set("ssl", "required");
  if (settings.get("sslrootcert") === "system") named.set("sslrootcert", "verify_identity");
  const [off, on] = [true, false].map(
    (isOff) => [...named].find(([, mode]) => (mode === "disabled") === isOff)?.[0],
  );
  if (off !== undefined && on !== undefined) throw contradiction(off, on);
  return MODES.findLast(([mode]) => [...named.values()].includes(mode))?.[0];
}

/** The certificates and the key that the URL names. */
function filesOf(settings: Settings): Readonly<Record<string, string>> {
  const authorities = settings.get("sslrootcert") === "system" ? ["ssl-ca"] : ["ssl-ca", "sslrootcert"];
  const given = authorities.filter((name) => settings.has(name));
  const ca = given.length === 0 ? undefined : given.map((name) => pemOf(settings, name)).join("\n");
  const cert = pemOf(settings, "ssl-cert");
  const key = pemOf(settings, "ssl-key") ?? (cert?.includes("PRIVATE KEY-----") ? cert : undefined);
  if ((cert === undefined) !== (key === undefined)) {
    throw new RowcastError(
      "INVALID_URL",
      "The MySQL URL has only one of ssl-cert and ssl-key, and a client's certificate needs both. Name the authority to trust with ssl-ca.",
    );
  }
  return { ...(ca !== undefined && { ca }), ...(cert !== undefined && { cert, key: key! }) };
}

/** The modes mean what they do to the `mysql` program. */
export function tlsOptionsOf(settings: Settings, endpoint: Endpoint): TlsOptions {
  const native = nativeForm(settings.get("ssl"));
  const named = namedMode(settings, native !== undefined);
  if (named === "disabled") return { isOptional: false };
  const files = filesOf(settings);
  const isBare = named === undefined && Object.keys(files).length === 0;
  if (isBare && native === undefined) return { isOptional: false };
  if (typeof native === "string") {
    if (isBare) return { ssl: native, isOptional: false };
    throw contradiction("ssl profile", "other TLS settings");
  }
  const mode = named ?? (native === undefined ? "verify_identity" : "required");
  const verifyIdentity = mode === "verify_identity" || native?.verifyIdentity === true;
  const rejectUnauthorized =
    mode.startsWith("verify") ||
    "ca" in files ||
    (native !== undefined && native.rejectUnauthorized !== false);
  const isAddress = /^[\d.]+$|:/.test(endpoint.host) && !settings.has("socketPath");
  return {
    ssl: { ...native, ...files, rejectUnauthorized, verifyIdentity },
    stream: verifyIdentity && isAddress ? () => socketNamed(endpoint) : undefined,
    isOptional: mode === "preferred",
  };
}
