import { once } from "node:events";
import http from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { connectModel } from "../../lib/models/ask.ts";
import { post } from "../../lib/models/post.ts";
import { afterTest } from "../support/scratch.ts";

test("keep-alive lines count as life, though the SDK drops them", async () => {
  const server = http.createServer(async (_, response) => {
    response.writeHead(200, { "content-type": "text/event-stream" });
    for (let beat = 0; beat < 30; beat++) {
      response.write(": still thinking\n\n");
      await sleep(100);
    }
    response.end(`data: ${JSON.stringify({ choices: [{ delta: { content: "Yes." }, finish_reason: "stop" }] })}\n\n`);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  afterTest(() => server.close().closeAllConnections());
  const env = { OPENAI_BASE_URL: `http://127.0.0.1:${server.address().port}`, PHASEKIT_IDLE_SECONDS: "2" };
  const ask = await connectModel("openai-chat/local", env);
  const onRetry = ({ message }) => {
    throw new Error(message);
  };
  const request = {
    system: "",
    messages: [],
    tools: [],
    headers: {},
    cacheKey: "",
    signal: new AbortController().signal,
  };
  expect((await ask({ ...request, before() {}, onRetry })).text).toBe("Yes.");
});

test("follows a redirect on the same server, and takes the key to no other", async () => {
  const seen = [];
  const serve = async (answer) => {
    const server = http.createServer((request, response) => {
      seen.push(request.url);
      answer(request, response);
    });
    await once(server.listen(0, "127.0.0.1"), "listening");
    afterTest(() => server.close().closeAllConnections());
    return `http://127.0.0.1:${server.address().port}`;
  };
  const other = await serve((_, response) => response.end());
  const places = { "/old": "/new", "/away": `${other}/stranger` };
  const home = await serve(({ url }, response) =>
    (places[url] ? response.writeHead(307, { location: places[url] }) : response).end(url),
  );
  const ask = (path) => post(new URL(home + path), { method: "POST", body: "{}" }, () => {});
  expect(await (await ask("/old")).text()).toBe("/new");
  expect((await ask("/away")).status).toBe(307);
  expect(seen).toEqual(["/old", "/new", "/away"]);
});
