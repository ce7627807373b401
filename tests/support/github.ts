import { once } from "node:events";
import http from "node:http";
import { text } from "node:stream/consumers";
import { afterTest } from "./scratch.ts";

export const TOKEN = "dummy-forge-token-1234";

/** A stand-in for GitHub's REST API on loopback, for the repository acme/shop. */
export async function serveGitHub({ issues = {} } = {}) {
  const pulls = [];
  const comments = [];
  const server = http.createServer(async (request, response) => {
    const body = JSON.parse((await text(request)) || "{}");
    const url = new URL(request.url, address);
    const route = `${request.method} ${url.pathname.replace("/repos/acme/shop", "").replace(/\d+/, "N")}`;
    const number = Number(/\/(\d+)/.exec(url.pathname)?.[1]);
    const reply = (status, value) =>
      response.writeHead(status, { "content-type": "application/json" }).end(JSON.stringify(value));
    const add = (list, item) => reply(201, list[list.push(item) - 1]);

    if (!request.headers.authorization?.endsWith(TOKEN)) return reply(401, { message: "Bad credentials" });
    if (route === "GET ") return reply(200, { full_name: "acme/shop", permissions: { push: true } });
    if (route === "GET /issues/N" && issues[number]) {
      return reply(200, { number, html_url: `${address}/acme/shop/issues/${number}`, labels: [], ...issues[number] });
    }
    if (route === "GET /issues/N/comments")
      return reply(
        200,
        comments.filter(({ issue }) => issue === number),
      );
    if (route === "POST /issues/N/comments") return add(comments, { id: comments.length + 1, issue: number, ...body });
    if (route === "PATCH /issues/comments/N") return reply(200, Object.assign(comments[number - 1], body));
    if (route === "GET /pulls")
      return reply(
        200,
        pulls.filter(({ head }) => `acme:${head.ref}` === url.searchParams.get("head")),
      );
    if (route === "PATCH /pulls/N") return reply(200, Object.assign(pulls[number - 100], body));
    if (route !== "POST /pulls") return reply(404, { message: "Not Found" });
    const id = 100 + pulls.length;
    add(pulls, {
      ...body,
      number: id,
      state: "open",
      head: { ref: body.head },
      base: { ref: body.base },
      html_url: `${address}/acme/shop/pull/${id}`,
    });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  afterTest(() => server.close().closeAllConnections());
  const address = `http://127.0.0.1:${server.address().port}`;
  return {
    name: "github",
    pulls,
    comments,
    env: { GITHUB_API_URL: address, GITHUB_REPOSITORY: "acme/shop", GITHUB_TOKEN: TOKEN },
  };
}
