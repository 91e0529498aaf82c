import type { EventEmitter } from "node:events";

/** The values of target_session_attrs. */
export const SESSION_KINDS = ["any", "prefer-standby", "read-write", "read-only", "primary", "standby"];

export interface SessionDemands {
  readonly sessionKind: string | undefined;
  /** Sent with the login. PgBouncer passes a time zone on in this form, and not as one of `options`. */
  readonly startupSettings: Readonly<Record<string, string>>;
}

interface NewClient extends EventEmitter {
  connect(done: (error?: Error) => void): void;
  getStartupConf(): object;
  query(text: string): Promise<{ rows: { access: string; role: string }[] }>;
}

const KINDS_OF_SESSION = `select
  case pg_catalog.current_setting('transaction_read_only') when 'on' then 'read-only' else 'read-write' end as access,
  case when pg_catalog.pg_is_in_recovery() then 'standby' else 'primary' end as role`;

async function checkKind(client: NewClient, wanted: string): Promise<void> {
  // The pool does not listen yet, and the query reports the same failure.
  client.on("error", () => {});
  const { access, role } = (await client.query(KINDS_OF_SESSION)).rows[0]!;
  if (wanted !== access && wanted !== role)
    throw new Error(`The server is a ${access} ${role}, and target_session_attrs asks for ${wanted}`);
}

/** A client whose session is set up and checked as libpq's would be. */
export function demandingSession<Base>(base: Base, { sessionKind, startupSettings }: SessionDemands): Base {
  // With one host, there is nothing to prefer.
  const wanted = sessionKind === "any" || sessionKind === "prefer-standby" ? undefined : sessionKind;
  return class extends (base as new (config: object) => NewClient) {
    override getStartupConf(): object {
      return { ...super.getStartupConf(), ...startupSettings };
    }

    override connect(done: (error?: Error) => void): void {
      super.connect((error) => {
        if (error || wanted === undefined) done(error);
        else checkKind(this, wanted).then(() => done(), done);
      });
    }
  } as Base;
}
