import { containing, hangUp } from "../internals/containment.ts";
import type { Client } from "../pg-pool.ts";

/** The connections of our own pool that are still logging in. */
export class Logins {
  readonly #pending = new Set<Client>();

  /** pg leaves the socket open when it gives up a login itself, which holds the process and a server's slot for a minute. */
  watching<Base>(base: Base): Base {
    const pending = this.#pending;
    return class extends (containing(base) as new (config: object) => Client) {
      override connect(done: (error?: Error) => void): void {
        pending.add(this);
        super.connect((error) => {
          pending.delete(this);
          if (error) hangUp(this);
          done(error);
        });
      }
    } as Base;
  }

  /** A pool that is ending would wait for these until their time-out. */
  hangUp(): void {
    for (const client of this.#pending) hangUp(client);
  }
}
