// Loaded with --import. Kills the process at its KILL_AT-th journal record: after it, or halfway through it with KILL_TORN.
import fs from "node:fs";

const append = fs.appendFileSync;
let count = 0;
fs.appendFileSync = (file, line) => {
  if (typeof file !== "number" || ++count !== Number(process.env.KILL_AT)) return append(file, line);
  append(file, process.env.KILL_TORN ? line.slice(0, line.length >> 1) : line);
  process.kill(process.pid, "SIGKILL");
};
