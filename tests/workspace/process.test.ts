import { spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import net from "node:net";
import path from "node:path";
import { PassThrough } from "node:stream";
import { fileURLToPath } from "node:url";
import { runProcess } from "../../lib/workspace/process.ts";
import { afterTest, scratch } from "../support/scratch.ts";
import { repositoryWith, testInSandbox, worktreeIn } from "../support/worktree.ts";

const options = { cwd: "/", env: { PATH: process.env.PATH }, timeoutMs: 600_000 };

/** A command that holds a connection to us for as long as it lives, and prints a line once it has it. */
async function witness() {
  const server = net.createServer().listen(0, "127.0.0.1");
  afterTest(() => server.close());
  await once(server, "listening");
  const started = once(server, "connection");
  return {
    command: `bash -c 'exec 9<>/dev/tcp/127.0.0.1/${server.address().port}; echo up; exec sleep 600'`,
    started,
    ended: started.then(([socket]) => once(socket.resume(), "close")),
  };
}

test("a flood keeps its head, its tail and its exit code", async () => {
  const flood = "echo FIRST; yes 🧪 | head -c 20000000; echo LAST; exit 3";
  const { output, exitCode } = await runProcess(["sh", "-c", flood], options);
  expect([exitCode, output.length < 1_200_000]).toEqual([3, true]);
  expect(output).toMatch(/^FIRST\n[🧪\n]+\[… \d+ bytes cut …\][🧪\n]+LAST\n$/u);
});

test("input is given as text or a stream, and a missing program is named", async () => {
  const input = new PassThrough();
  input.write("line\n");
  expect((await runProcess(["head", "-n1"], { ...options, input })).output).toBe("line\n");
  expect((await runProcess(["true"], { ...options, input: "x".repeat(1e6) })).exitCode).toBe(0);
  await expect(runProcess(["no-such-program"], options)).rejects.toThrow(/Cannot start no-such-program/);
});

test("a background job does not hold a command up, and ends with it", async () => {
  const { command, ended } = await witness();
  expect((await runProcess(["bash", "-c", `read x < <(${command}); echo ready`], options)).output).toBe("ready\n");
  await ended;
});

for (const [sandbox, testing] of [
  ["require", testInSandbox],
  ["off", process.platform === "linux" ? test : test.skip],
]) {
  testing(`a daemon does not outlive the run, with the sandbox ${sandbox}`, async () => {
    const [t, { command, ended }] = [await worktreeIn(repositoryWith(), { sandbox }), await witness()];
    expect(await t.sh(`read x < <(setsid ${command} 2>&1); echo $x`)).toBe("up");
    t.shell.close();
    await ended;
    await expect(t.sh("true")).rejects.toThrow("The run has ended.");
  });
}

test("a command ends when we are killed", async () => {
  const { command, started, ended } = await witness();
  const script = path.join(scratch(), "parent.mjs");
  const module = new URL("../../lib/workspace/process.ts", import.meta.url).href;
  const call = JSON.stringify([["sh", "-c", command], options]);
  fs.writeFileSync(script, `import { runProcess } from "${module}"; await runProcess(...${call});`);
  const parent = spawn(process.execPath, ["--import", "tsx", script], { cwd: fileURLToPath(new URL(".", module)) });
  await started;
  parent.kill("SIGKILL");
  await expect(ended).resolves.toEqual([false]);
});
