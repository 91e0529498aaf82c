// PostgreSQL and MySQL for the packed package: the same servers as the test suite's.
import { register } from "tsx/esm/api";

/** Gives the URL of an empty database on each server that there is, and a function that removes them. */
export async function startServers() {
  register();
  const { default: setUp } = await import("../../test/servers/global-setup.ts");
  const { createScratchDatabase } = await import("../../test/servers/scratch-database.ts");
  let serverUrls;
  const stopServers = await setUp({ provide: (_name, urls) => (serverUrls = urls) });
  const databases = await Promise.all(Object.values(serverUrls).map((url) => createScratchDatabase(url)));
  return {
    urls: databases.map(({ url }) => url),
    async stop() {
      await Promise.allSettled(databases.map((database) => database.drop()));
      await stopServers();
    },
  };
}
