import type { Client } from "./pg-pool.ts";

/** What pg's client shows of its login. Before pg 8.14 it cannot bind. */
interface Login extends Client {
  readonly enableChannelBinding?: boolean;
}

const BOUND_MECHANISM = "SCRAM-SHA-256-PLUS";
const UNBOUND =
  "The login is not bound to the TLS channel, which channel_binding=require demands. That needs TLS, a SCRAM password, and pg 8.14 or later";

/**
 * pg only prefers channel binding, so someone in the middle could ask for the password itself. This
 * client hangs up, ahead of pg's answer, on any other way to log in.
 */
export function demandingChannelBinding<Base>(base: Base): Base {
  return class extends (base as new (config: object) => Login) {
    constructor(config: object) {
      super(config);
      const wire = this.connection;
      const refuse = (): void => {
        wire.emit("error", new Error(UNBOUND));
        wire.stream.destroy();
        // More of the login may have come in the same chunk.
        wire.removeAllListeners("readyForQuery");
      };
      wire.on("authenticationCleartextPassword", refuse).on("authenticationMD5Password", refuse);
      wire.on("authenticationSASL", ({ mechanisms }: { mechanisms: readonly string[] }) => {
        if (!(this.ssl && this.enableChannelBinding && mechanisms.includes(BOUND_MECHANISM))) refuse();
      });
      // pg checks the server's proof when it comes. A server that skips it has proved nothing.
      wire
        .once("authenticationOk", refuse)
        .on("authenticationSASLFinal", () => wire.off("authenticationOk", refuse));
    }
  } as Base;
}
