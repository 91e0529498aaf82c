/** The server's refusal of a command. The connection is still in step. */
export interface ServerError extends Error {
  readonly errno: number;
  readonly code: string | undefined;
  readonly sqlState: string;
}

/** The connection ended, or is out of step with the server. */
export class ConnectionLost extends Error {
  constructor(cause: unknown) {
    super("The connection was lost.", { cause });
  }
}
