// A real PostgreSQL or Redis on a free loopback port, for as long as the current test.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import net from "node:net";
import path from "node:path";
import { afterTest, scratch, testWhere } from "../support/scratch.ts";

export const PASSWORD = "queue-password-4711";
const FIND_POSTGRES = "command -v initdb || ls /usr/lib/postgresql/*/bin/initdb";

export const testWithRedis = testWhere("command -v redis-server");
export const testWithPostgres = testWhere(FIND_POSTGRES);

/** A port that was open a moment ago, and is closed now. */
export async function freePort() {
  const server = net.createServer();
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

async function serve(file, args, options) {
  const server = spawn(file, args, { ...options, stdio: ["ignore", "pipe", "pipe"] });
  const ended = once(server, "exit");
  afterTest(() => server.kill("SIGINT") && ended);
  let said = "";
  await new Promise((resolve, reject) => {
    const hear = (chunk) => {
      said += chunk;
      if (/ready to accept connections/i.test(said)) resolve();
    };
    for (const stream of [server.stdout, server.stderr]) stream.on("data", hear);
    ended.then(() => reject(new Error(`${file} ended:\n${said}`)), reject);
  });
}

export async function serveRedis() {
  const port = await freePort();
  const args = ["--bind", "127.0.0.1", "--port", `${port}`, "--save", "", "--requirepass", PASSWORD];
  await serve("redis-server", args, { cwd: scratch() });
  return `redis://:${PASSWORD}@127.0.0.1:${port}`;
}

export async function servePostgres() {
  const shell = (command) => execFileSync("sh", ["-c", command], { encoding: "utf8" }).trim().split("\n").at(-1);
  const bin = path.dirname(shell(FIND_POSTGRES));
  const cwd = scratch({ password: PASSWORD });
  // PostgreSQL refuses to run as root.
  const user = process.getuid() === 0 ? { uid: Number(shell("id -u nobody")), gid: Number(shell("id -g nobody")) } : {};
  if (user.uid) fs.chownSync(cwd, user.uid, user.gid);
  const options = { cwd, ...user, env: { LC_ALL: "C" } };
  const setUp = ["-D", "data", "-U", "queue", "--pwfile=password", "--auth=scram-sha-256", "-E", "UTF8", "--no-sync"];
  execFileSync(path.join(bin, "initdb"), setUp, { ...options, stdio: "pipe" });
  const port = await freePort();
  await serve(path.join(bin, "postgres"), ["-D", "data", "-h", "127.0.0.1", "-p", `${port}`, "-k", "", "-F"], options);
  return `postgres://queue:${PASSWORD}@127.0.0.1:${port}/postgres`;
}
