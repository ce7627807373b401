import { spawnSync } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import http from "node:http";
import path from "node:path";
import { StreamableHTTPServerTransport } from "@modelcontextprotocol/sdk/server/streamableHttp.js";
import { call } from "phasekit/testing";
import { createServer } from "../../fixtures/mcp/server.mjs";
import { arrangeAsker } from "../../support/asker.ts";
import { afterTest, put, scratch } from "../../support/scratch.ts";
import { done } from "../../support/shop.ts";
import { ROOT } from "../../support/world.ts";

const config = (servers) => ({ ".mcp.json": JSON.stringify({ mcpServers: servers }) });

function stdioServer(env = {}) {
  const pids = path.join(scratch({ pids: "" }), "pids");
  const started = () => fs.readFileSync(pids, "utf8").split("\n").filter(Boolean);
  const isRunning = (pid) =>
    /^\s*[^Z\s]/.test(spawnSync("ps", ["-o", "stat=", "-p", pid], { encoding: "utf8" }).stdout);
  const server = { command: process.execPath, args: [path.join(ROOT, "tests/fixtures/mcp/server.mjs"), pids], env };
  return { server, started, running: () => started().filter(isRunning) };
}

test("starts no server unless a phase names it", async () => {
  const { server, started } = stdioServer();
  const t = await arrangeAsker([done()], {}, { files: config({ tickets: server }) });
  expect(await t.run()).toEnd("succeeded");
  expect(started()).toEqual([]);
  expect(t.model.requests[0].tools.join()).not.toContain("mcp");
});

test("gives a phase a stdio server's tools, masks its secrets, and ends it and its children", async () => {
  const { server, started, running } = stdioServer({
    LOGIN: "${TICKETS}",
    API_KEY: "written-in-the-file-42",
    MODE: "${NONE:-plain}",
  });
  const files = {
    ...config({ tickets: server }),
    ".claude/skills/sums.md": "---\nallowed-tools: mcp__tickets__add\n---\nAdd.",
  };
  const replies = [
    call("mcp__tickets__add", { a: "two" }),
    ({ tools }) => call(tools.find((name) => name.includes("find"))),
    call("mcp__tickets__whoami"),
    call("skill", { name: "sums" }),
    call("mcp__tickets__add", { a: 2, b: 3 }),
    call("mcp__tickets__crash"),
    done(),
  ];
  const t = await arrangeAsker(replies, { mcp: ["tickets"] }, { files, env: { TICKETS: "an-opaque-credential-77" } });

  const result = await t.run();

  expect(result).toEnd("succeeded");
  const { tools, results } = t.model.requests.at(-1);
  expect(tools.filter((name) => !/^[\w-]{1,64}$/.test(name))).toEqual([]);
  const [invalid, found, whoami, , sum, refused] = results;
  expect([invalid, found, sum, refused]).toEqual([
    expect.stringMatching(/invalid/i),
    "found",
    "5",
    expect.stringContaining("no tool"),
  ]);
  expect(JSON.parse(whoami)).toMatchObject({ cwd: t.repo, LOGIN: "[secret]", API_KEY: "[secret]", MODE: "plain" });
  expect(whoami).not.toContain("ANTHROPIC_API_KEY");
  expect(t.record(result, "journal.jsonl")).not.toMatch(/opaque-credential|written-in-the-file/);
  expect([started().length, running()]).toEqual([2, []]);
});

test("fails with the server's last words when it dies in a call, and goes on after a resume", async () => {
  const { server, running } = stdioServer();
  const t = await arrangeAsker(
    [call("mcp__tickets__crash"), done()],
    { mcp: ["tickets/crash"] },
    { files: config({ tickets: server }) },
  );
  const first = await t.run();
  expect(first).toEnd("failed");
  expect(first.reason).toMatch(/The MCP server "tickets" failed during crash: .*then resume\.\nout of memory/);
  expect(running()).toEqual([]);

  expect(await t.resume(first)).toEnd("succeeded");
  expect(t.model.requests).toHaveLength(2);
  expect(t.model.requests[1].tools.filter((name) => name.startsWith("mcp"))).toEqual(["mcp__tickets__crash"]);
  expect(t.model.requests[1].results[0]).toContain("may have partly run");
});

test("names the cause when a server cannot start, and reaches one over HTTP once it is mended", async () => {
  const seen = [];
  const listener = http.createServer(async (request, response) => {
    seen.push(request.headers.authorization);
    if (request.url === "/reset") return request.socket.destroy();
    const transport = new StreamableHTTPServerTransport({ sessionIdGenerator: undefined });
    await createServer().connect(transport);
    await transport.handleRequest(request, response);
  });
  await once(listener.listen(0, "127.0.0.1"), "listening");
  afterTest(() => listener.close().closeAllConnections());
  const url = `http://127.0.0.1:${listener.address().port}`;
  const replies = [call("mcp__tickets__add", { a: 1, b: 1 }), done()];
  const t = await arrangeAsker(replies, { mcp: ["tickets"] }, { env: { TICKETS_TOKEN: "dummy-tickets-token-1" } });
  const headers = { Authorization: "Bearer ${TICKETS_TOKEN}" };

  await expect(t.run()).rejects.toThrow(/there is no .*\.mcp\.json/);
  put(t.repo, config({ tickets: { command: "no-such-program" } }));
  const first = await t.run();
  expect(first.reason).toMatch(/"tickets" did not start.*no-such-program: it is not on the PATH/s);
  const reasonWith = async (servers, env = {}) => {
    put(t.repo, config(servers));
    return (await t.resume(first, { env: { ...t.env, ...env } })).reason;
  };
  expect(await reasonWith({ tickets: { command: "sleep", args: [600] } }, { PHASEKIT_MCP_SECONDS: "0.05" })).toContain(
    "no answer within",
  );
  expect(await reasonWith({ tickets: { url: `${url}/reset`, headers } })).toContain("did not start: fetch failed");
  expect(await reasonWith({ ticket: { url } })).toContain('Did you mean "ticket"?');
  expect(await reasonWith({ tickets: { url: "${WHERE}" } })).toContain("needs the variable WHERE");
  expect(t.model.requests).toEqual([]);

  expect(await reasonWith({ tickets: { type: "http", url, headers } })).toBeUndefined();
  expect(t.model.requests[1].results).toEqual(["2"]);
  expect(new Set(seen)).toEqual(new Set(["Bearer dummy-tickets-token-1"]));
});
