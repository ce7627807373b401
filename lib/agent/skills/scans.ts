import path from "node:path";
import fs from "fs-extra";
import { z } from "zod";
import { UsageError } from "../../base/errors.ts";
import { readText } from "../../base/files.ts";
import { counted, oneLine, shellQuote, truncate } from "../../base/text.ts";
import type { Run } from "../../run/run.ts";
import { trial } from "../../workspace/trial.ts";
import { Refusal } from "../tools/tool.ts";
import type { Report } from "./backing.ts";
import { type Use, whyNoShell } from "./instructions.ts";

/** Each exits with 0 when it finds nothing. `found` tells a finding from a failure, such as having no network. */
const AUDITS = [
  { file: "package-lock.json", command: "npm audit", found: /\d+ (\w+ severity )?vulnerabilit/ },
  { file: "pnpm-lock.yaml", command: "pnpm audit", found: /\d+ vulnerabilit\w+ found/ },
  { file: "yarn.lock", command: "yarn audit", found: /\d+ vulnerabilit\w+ found/ },
  { file: "requirements.txt", command: "pip-audit -r requirements.txt", found: /Found \d+ known vulnerabilit/ },
  { file: "pyproject.toml", command: "pip-audit .", found: /Found \d+ known vulnerabilit/ },
  { file: "go.mod", command: "govulncheck ./...", found: /Vulnerability #\d/ },
  { file: "Cargo.lock", command: "cargo audit", found: /\d+ vulnerabilit\w+ found/ },
];
const SEVERITIES = ["CRITICAL", "HIGH", "MEDIUM", "LOW", "UNKNOWN"];
const MAX_VULNERABILITIES = 50;
const MAX_REPORT_BYTES = 256 * 1024 * 1024;

/** Runs the audit tool of each package manager that the project uses. */
export async function dependencyCheck(run: Run, use: Use): Promise<Report> {
  const audits = [];
  for (const { command, found } of AUDITS.filter(({ file }) => fs.existsSync(path.join(run.worktree, file)))) {
    const { exitCode, output } = await scan(run, use, command);
    const trouble = found.test(output) ? "vulnerable" : "not checked";
    audits.push({ command, status: exitCode === 0 ? "clean" : trouble, output: truncate(output.trim(), 8000) });
  }
  if (!audits.length)
    return { ok: null, summary: "Not checked: the project's root has no lock file that an audit tool reads." };
  const summary = audits.map(({ command, status }) => `${command}: ${status}`).join("; ");
  if (audits.some(({ status }) => status === "vulnerable")) return { ok: false, summary, audits };
  return { ok: audits.every(({ status }) => status === "clean") ? true : null, summary, audits };
}

const Vulnerability = z.object({
  VulnerabilityID: z.string(),
  PkgName: z.string().optional(),
  InstalledVersion: z.string().optional(),
  FixedVersion: z.string().optional(),
  Severity: z.string().default("UNKNOWN"),
});
const TrivyReport = z.object({
  Results: z.array(z.object({ Vulnerabilities: z.array(Vulnerability).nullish() })).nullish(),
});

/** Scans a container image with Trivy. It passes when nothing is critical or high. */
export async function scanImage(run: Run, use: Use): Promise<Report> {
  const { image = "" } = use.given.values;
  if (!/^\w[\w./:@+-]*$/.test(image)) throw new UsageError(`"${image}" is not an image. Name one, such as shop:1.2.`);
  const file = path.join(await fs.mkdtemp(path.join(run.parts.shell.tmp, "trivy-")), "report.json");
  const source = image.endsWith(".tar") ? `--input ${image}` : image;
  const command = `trivy image --quiet --scanners vuln --format json --output ${shellQuote(file)} ${source}`;
  const { exitCode, output } = await scan(run, use, command);
  if (exitCode === 127) return { ok: null, summary: `Trivy is not installed, so this did not scan ${image}.` };
  const report = exitCode === 0 ? readReport(file) : undefined;
  if (!report)
    return { ok: null, summary: `Trivy did not scan ${image}: ${oneLine(output, 500) || "it left no report"}` };

  const found = (report.Results ?? []).flatMap(({ Vulnerabilities }) => Vulnerabilities ?? []);
  const bySeverity = SEVERITIES.flatMap((severity) => found.filter(({ Severity }) => Severity === severity));
  const serious = found.filter(({ Severity }) => ["CRITICAL", "HIGH"].includes(Severity)).length;
  return {
    ok: !serious,
    summary: `${image}: ${counted(found.length, "finding")}, ${serious} critical or high`,
    vulnerabilities: bySeverity.slice(0, MAX_VULNERABILITIES).map((entry) => ({
      id: entry.VulnerabilityID,
      severity: entry.Severity.toLowerCase(),
      package: entry.PkgName,
      installed: entry.InstalledVersion,
      fixed: entry.FixedVersion,
    })),
  };
}

function readReport(file: string): z.infer<typeof TrivyReport> | undefined {
  try {
    return TrivyReport.parse(JSON.parse(readText(file, MAX_REPORT_BYTES)));
  } catch {
    return undefined;
  }
}

function scan(run: Run, { policy }: Use, command: string) {
  const why = whyNoShell(policy, command);
  if (why) throw new Refusal(why);
  run.parts.emit({ type: "action", text: command });
  return trial(run.parts.workspace, {}, () => run.parts.shell.run(command, { log: "scan" }));
}
