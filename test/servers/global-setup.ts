// Loads the module that is augmented below.
import type {} from "vitest";
import type { TestProject } from "vitest/node";
import { startMariadb } from "./mariadb.ts";
import { startPostgres } from "./postgres.ts";
import { MissingProgramError } from "./programs.ts";
import { selectedDatabases } from "./selected-databases.ts";
import { type Server, stopAll } from "./server.ts";

/** A database that was skipped or not selected has no URL. */
export interface ServerUrls {
  postgres?: string;
  mysql?: string;
}

declare module "vitest" {
  interface ProvidedContext {
    serverUrls: ServerUrls;
  }
}

const SOURCES = [
  { database: "postgres", variable: "ROWCAST_POSTGRES_URL", start: startPostgres },
  { database: "mysql", variable: "ROWCAST_MYSQL_URL", start: startMariadb },
] as const;

/** Gives the tests a server for each database, through `inject("serverUrls")`. */
export default async function setup(project: TestProject): Promise<() => Promise<void>> {
  const selected = selectedDatabases();
  const urls: ServerUrls = {};
  const started: Server[] = [];

  async function obtain({ database, variable, start }: (typeof SOURCES)[number]): Promise<void> {
    const given = process.env[variable];
    if (given) {
      urls[database] = given;
      return;
    }
    try {
      const server = await start();
      started.push(server);
      urls[database] = server.url;
    } catch (error) {
      // A server that is installed but fails to start is a fault, which a skip would hide.
      if (!(error instanceof MissingProgramError)) throw error;
      const why = `${error.message} Or set ${variable}.`;
      if (process.env.ROWCAST_REQUIRE_SERVERS === "1") {
        throw new Error(`ROWCAST_REQUIRE_SERVERS=1 forbids skipping the ${database} tests. ${why}`);
      }
      console.warn(`Skipping the ${database} tests. ${why}`);
    }
  }

  const wanted = SOURCES.filter(({ database }) => selected.includes(database));
  const outcomes = await Promise.allSettled(wanted.map(obtain));
  const failure = outcomes.find((outcome) => outcome.status === "rejected");
  if (failure !== undefined) {
    await stopAll(started);
    throw failure.reason;
  }
  project.provide("serverUrls", urls);
  return () => stopAll(started);
}
