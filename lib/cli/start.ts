// `npm start`: the demo with no arguments, and the sdlc workflow with any.
import { runProgram } from "./program.ts";

const args = process.argv.slice(2);
// npm runs scripts in the package's folder, but paths are meant from where the person is.
process.chdir(process.env.INIT_CWD ?? ".");
await runProgram(args.length ? ["run", "sdlc", ...args] : ["demo"]);
