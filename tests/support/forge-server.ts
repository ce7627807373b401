import { once } from "node:events";
import http from "node:http";
import { text } from "node:stream/consumers";
import { afterTest } from "./scratch.ts";

export const TOKEN = "dummy-forge-token-1234";

/** A server on loopback that lasts as long as the current test. Returns its address. */
export async function serve(handle) {
  const server = http.createServer(handle);
  await once(server.listen(0, "127.0.0.1"), "listening");
  afterTest(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

/** Lets a route answer with a status of its own. */
export class Reply {
  constructor(status, value = {}, headers = {}) {
    Object.assign(this, { status, value, headers });
  }
}

/**
 * What the stand-in forges share. A key of `routes` is a method and a path after `prefix`, with `*` for a segment.
 * A route gets the request and those segments. It returns a value, a `Reply`, or nothing for a 404.
 */
export async function serveForge({ prefix, routes, pageSize }) {
  const requests = [];
  const faults = [];

  function answer(request) {
    for (const [pattern, route] of Object.entries(routes)) {
      const match = new RegExp(`^${pattern.replaceAll("*", "([^/]+)")}$`).exec(request.route);
      const value = match && route(request, ...match.slice(1).map(decodeURIComponent));
      if (value instanceof Reply) return value;
      if (value) return paged(request, value);
    }
    return new Reply(404, { message: "Not Found" });
  }

  function paged({ route, query }, value) {
    const field = ["check_runs", "statuses"].find((name) => name in value);
    const list = field ? value[field] : value;
    if (!route.startsWith("GET") || !Array.isArray(list)) return new Reply(route.startsWith("POST") ? 201 : 200, value);
    const [page, size] = [Number(query.page ?? 1), Math.min(pageSize, Number(query.per_page ?? 20))];
    const part = list.slice((page - 1) * size, page * size);
    const headers = page * size < list.length ? { link: `<${address}/?page=${page + 1}>; rel="next"` } : {};
    return new Reply(200, field ? { ...value, [field]: part } : part, headers);
  }

  const address = await serve(async (incoming, response) => {
    const { pathname, searchParams } = new URL(incoming.url, address);
    const request = {
      route: `${incoming.method} ${pathname.replace(prefix, "")}`,
      query: Object.fromEntries(searchParams),
      body: JSON.parse((await text(incoming)) || "{}"),
    };
    requests.push(request);
    const fault = faults.find(({ pattern, times }) => times > 0 && pattern.test(request.route));
    if (fault) fault.times--;
    const signedIn = incoming.headers.authorization === `Bearer ${TOKEN}`;
    const reply = signedIn ? (fault?.reply ?? answer(request)) : new Reply(401, { message: "Bad credentials" });
    fault?.meanwhile?.();
    if (fault && !fault.reply) return incoming.socket.destroy();
    response.writeHead(reply.status, { "content-type": "application/json", ...reply.headers });
    response.end(typeof reply.value === "string" ? reply.value : JSON.stringify(reply.value));
  });

  return {
    address,
    requests,
    /** Answers the next requests whose route matches with `reply`, and does nothing. */
    refuse: (pattern, reply, times = 1) => faults.push({ pattern, reply, times }),
    /** Carries out the next request whose route matches, and hangs up without an answer. */
    drop: (pattern, meanwhile = () => {}) => faults.push({ pattern, meanwhile, times: 1 }),
  };
}

/** Sends a log from another server, as forges do, and notes the headers that arrive there. */
export async function serveLogs() {
  const logs = {};
  const headers = [];
  const address = await serve((request, response) => {
    headers.push(request.headers);
    response.writeHead(200, { "content-type": "text/plain" }).end(logs[request.url.slice(1)]);
  });
  const redirect = (id, log) => {
    logs[id] = log;
    return new Reply(302, "", { location: `${address}/${id}` });
  };
  return { headers, redirect };
}
