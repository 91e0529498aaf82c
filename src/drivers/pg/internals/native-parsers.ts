import type { Client } from "../pg-pool.ts";

/**
 * pg-native ignores a query's `types`, and parses with those of its client. They are swapped for as long
 * as our query runs. Any other client is left alone. The session's first check shows whether it worked.
 */
export function withParsers<T>(client: Client, types: object, query: () => Promise<T>): Promise<T> {
  const { native } = client as { native?: { _types: object } };
  if (native === undefined) return query();
  const own = native._types;
  native._types = types;
  return query().finally(() => {
    native._types = own;
  });
}

export function isNative(client: Client): boolean {
  return "native" in client;
}
