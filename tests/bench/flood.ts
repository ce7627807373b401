// Prints, as JSON, the memory that a flood of command output adds: tsx tests/bench/flood.ts [megabytes]
import { runProcess } from "../../lib/workspace/process.ts";

const LIMIT_MB = 100;
const megabytes = Number(process.argv[2] ?? 700);
const options = { cwd: "/", env: { PATH: process.env.PATH }, timeoutMs: 600_000 };
const print = (bytes: number) => runProcess(["sh", "-c", `yes 🧪 | head -c ${bytes}; echo LAST; exit 3`], options);

await print(1);
const before = process.memoryUsage.rss();
const { output, exitCode } = await print(megabytes * 1e6);
const addedMB = Math.round((process.resourceUsage().maxRSS * 1024 - before) / 1e6);

if (exitCode !== 3 || !output.endsWith("LAST\n")) throw new Error("The command's tail or exit code was lost.");
console.log(JSON.stringify({ megabytes, addedMB, limitMB: LIMIT_MB }));
process.exitCode = addedMB < LIMIT_MB ? 0 : 1;
