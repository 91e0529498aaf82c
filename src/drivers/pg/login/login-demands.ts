import type { WireClient } from "../internals/wire.ts";

/** The names that require_auth gives to the ways of logging in. */
export const LOGIN_METHODS = ["password", "md5", "scram-sha-256", "gss", "sspi", "oauth", "none"];

export interface LoginDemands {
  readonly needsChannelBinding: boolean;
  /** Undefined allows any. */
  readonly loginMethods: readonly string[] | undefined;
}

/** What pg's client shows of its login. Before pg 8.14 it cannot bind. */
interface Login extends WireClient {
  readonly enableChannelBinding?: boolean;
}

const BOUND_MECHANISM = "SCRAM-SHA-256-PLUS";
const UNBOUND =
  "The login is not bound to the TLS channel, which channel_binding=require demands. That needs TLS, a SCRAM password, and pg 8.14 or later";

/**
 * pg logs in however the server asks, so someone in the middle could ask for the password itself.
 * This client hangs up, ahead of pg's answer, on a way that the URL rules out.
 */
export function demandingLogin<Base>(base: Base, { needsChannelBinding, loginMethods }: LoginDemands): Base {
  if (!needsChannelBinding && loginMethods === undefined) return base;
  return class extends (base as new (config: object) => Login) {
    constructor(config: object) {
      super(config);
      const wire = this.connection;
      const refuse = (reason: string): void => {
        wire.emit("error", new Error(reason));
        wire.stream.destroy();
        // More of the login may have come in the same chunk.
        wire.removeAllListeners("readyForQuery");
      };
      const check = (method: string, isBound = false): void => {
        if (needsChannelBinding && !isBound) refuse(UNBOUND);
        else if (loginMethods?.includes(method) === false)
          refuse(
            `The server's login method is "${method}", which require_auth rules out. Change that, or how the server checks this user's password`,
          );
      };
      // pg checks the server's SCRAM proof when it comes. A server that skips it has proved nothing.
      let isAuthenticated = false;
      const finish = (): void => {
        isAuthenticated = true;
      };
      wire
        .on("authenticationCleartextPassword", () => check("password"))
        .on("authenticationMD5Password", () => check("md5"))
        .on("authenticationSASL", ({ mechanisms }: { mechanisms: readonly string[] }) =>
          check(
            "scram-sha-256",
            !!this.ssl && this.enableChannelBinding && mechanisms.includes(BOUND_MECHANISM),
          ),
        );
      for (const last of ["CleartextPassword", "MD5Password", "SASLFinal"])
        wire.on(`authentication${last}`, finish);
      // pg also takes "ready" from a server that never said that the login was over.
      for (const event of ["authenticationOk", "readyForQuery"])
        wire.once(event, () => isAuthenticated || check("none"));
    }
  } as Base;
}
