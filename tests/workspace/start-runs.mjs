// Does the git work with which runs begin: start-runs.mjs <repository> <state folder> <id>...
import path from "node:path";
import { resolveBase } from "../../lib/workspace/base-branch.ts";
import { openRepository, runRef } from "../../lib/workspace/repository.ts";
import { openWorktree } from "../../lib/workspace/worktree.ts";

const [repo, state, ...ids] = process.argv.slice(2);
const { env } = process;

async function start(id) {
  const repository = await openRepository(repo, env);
  const { commit } = await resolveBase(repository, { ref: runRef(id, "base"), needsRemote: true });
  const places = { path: path.join(state, "worktrees", id), stateDir: path.join(state, "runs", id) };
  await openWorktree({ repository, env, id, ...places, branch: `run-${id}`, start: commit, checkpoint: commit });
}

await Promise.all(ids.map(start));
