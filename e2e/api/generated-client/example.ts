// The first example of docs/api.md, for a client whose types come from the gateway's own description:
//
//     npx openapi-typescript http://127.0.0.1:8080/api/v1/openapi.json --default-non-nullable=false -o schema.d.ts

import createClient from "openapi-fetch";
import type { components, paths } from "./schema.js";

/** Has Engine 7 call Fire Ops, and gives the result. */
export async function sendAndWait(baseUrl: string, token: string) {
  const api = createClient<paths>({ baseUrl, headers: { Authorization: `Bearer ${token}` } });
  const sent = await api.POST("/requests", {
    body: { kind: "group", remote_user: "sip:engine7@mcx.example", target: "sip:fire-ops@mcx.example" },
  });
  if (sent.error) throw new Error(sent.error.detail);
  const read = await api.GET("/requests/{id}", { params: { path: { id: sent.data.id }, query: { wait: 30 } } });
  if (read.error) throw new Error(read.error.detail);
  const { remote_user_name, state, cause } = read.data;
  return { remote_user_name, state, cause };
}

/** Says what an event is about. Its `type` decides which fields its `data` has. */
export function describe(event: components["schemas"]["KnownEvent"]): string {
  switch (event.type) {
    case "request.updated":
      return `${event.data.remote_user} is ${event.data.state}`;
    case "alert.updated":
      // @ts-expect-error An alert is no request.
      void event.data.remote_user;
      return `${event.data.user} has raised an alert`;
    default:
      return event.type;
  }
}
