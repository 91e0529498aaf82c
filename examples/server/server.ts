import { createServer, type IncomingMessage, type Server } from "node:http";
import { fileURLToPath } from "node:url";
import type { Database } from "rowcast";
import { Migrator } from "rowcast/migrations";
import { HttpError, type Reply, replyToFailure } from "./failures.ts";
import { bookRoutes } from "./routes.ts";

const ID = /(?<=\/)\d{1,15}(?=\/|$)/;

/** A real server takes the shop from its verified login: any client can send any header. */
function shopOf({ headers }: IncomingMessage): string {
  const shop = headers["x-shop"];
  if (typeof shop === "string" && /^[\w-]{1,40}$/.test(shop)) return shop;
  throw new HttpError(400, "NO_SHOP", "Name the shop in the header x-shop.");
}

async function dispatch(db: Database, request: IncomingMessage): Promise<Reply> {
  const routes = bookRoutes(db.forTenant(shopOf(request)));
  const [, path = "", query] = /^([^?]*)(.*)$/s.exec(request.url ?? "") ?? [];
  const handler = path.includes(":") ? undefined : routes[`${request.method} ${path.replace(ID, ":id")}`];
  if (handler === undefined) throw new HttpError(404, "NO_ROUTE", `There is no ${request.method} ${path}.`);
  return handler({ request, query: new URLSearchParams(query), id: Number(ID.exec(path)?.[0]) });
}

/** Migrates the database, and makes a server that is not yet listening. */
export async function createBookServer(db: Database): Promise<Server> {
  await new Migrator(db, { dir: fileURLToPath(new URL("migrations", import.meta.url)) }).up();
  return createServer(async (request, response) => {
    const { status, body } = await dispatch(db, request).catch(replyToFailure);
    // What is left of a refused body is thrown away, so that the client gets to read the answer.
    request.resume();
    if (body === undefined) response.writeHead(status).end();
    else response.writeHead(status, { "content-type": "application/json" }).end(JSON.stringify(body));
  });
}
