import Fastify from "fastify";
import type { Database } from "rowcast";
import { Films } from "./films.ts";

export function buildApp(db: Database) {
  const films = new Films(db);
  const app = Fastify();
  const querystring = { type: "object", properties: { title: { type: "string" } } };
  const params = { type: "object", properties: { id: { type: "integer" } } };

  app.get<{ Querystring: { title?: string } }>("/films", { schema: { querystring } }, ({ query }) =>
    films.search(query.title),
  );
  app.post<{ Params: { id: number } }>("/films/:id/rentals", { schema: { params } }, async (request, reply) =>
    reply.code((await films.rent(request.params.id)) ? 201 : 409).send(),
  );
  return app.addHook("onClose", () => db.close());
}
