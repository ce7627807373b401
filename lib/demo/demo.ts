import os from "node:os";
import path from "node:path";
import fs from "fs-extra";
import { shellQuote } from "../base/text.ts";
import { runShown } from "../cli/command.ts";
import { loadWorkflow } from "../cli/find-workflow.ts";
import { tell } from "../cli/report-flags.ts";
import { scriptedModel } from "../testing/server.ts";
import { Git } from "../workspace/git.ts";
import { FILES, REQUEST, SCRIPT } from "./slugs.ts";

/** Runs the built-in sdlc workflow on a small project in a temporary folder, out of reach of the user's keys and state. */
export async function runDemo(json = false): Promise<void> {
  const root = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), "phasekit-demo-")));
  const [repo, home] = [path.join(root, "slugs"), path.join(root, "home")];
  for (const [file, text] of Object.entries(FILES)) fs.outputFileSync(path.join(repo, file), text);
  fs.outputFileSync(path.join(home, ".gitconfig"), "[user]\nname = phasekit demo\nemail = demo@example.invalid\n");
  fs.outputFileSync(path.join(home, ".npmrc"), "update-notifier=false\n");
  const local = { PATH: process.env.PATH, HOME: home, PHASEKIT_HOME: path.join(root, "state") };
  const git = new Git(repo, local);
  await git.text(["init", "-b", "main"]);
  await git.text(["add", "--all"]);
  await git.text(["commit", "-m", "Start"]);

  tell("This is a demo. Only the model's replies are scripted: git, the tools, the tests and the gates are real.");
  tell(`Nothing is paid, and the cost shown is what these tokens would cost.\n\nRequest: ${REQUEST}\n`);
  const model = await scriptedModel(SCRIPT);
  try {
    const { definition } = await loadWorkflow("sdlc", root);
    const { pullRequest, branch, dir } = await runShown(
      definition,
      { request: REQUEST, repo, env: { ...local, ...model.env } },
      json,
    );
    if (!pullRequest) return;
    tell(`\nThe pull request's text: ${path.join(dir, "artifacts/deploy.md")}`);
    tell(`The commit: git -C ${shellQuote(repo)} show ${branch}`);
  } finally {
    await model.close();
  }
}
