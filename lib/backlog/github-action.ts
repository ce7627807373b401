/**
 * The GitHub Actions workflow that `phasekit init --github-action` writes, with its path from the repository's root.
 * An event only wakes it: `phasekit watch` reads the issue, its comments and who may write through the API.
 */
export function githubAction(): { path: string; text: string } {
  const expression = (inside: string) => `\${{ ${inside} }}`;
  const text = `# Label an issue "phasekit" to get a pull request for it. When the run stops for a person, reply with
# "/phasekit approve", "/phasekit reject" or "/phasekit resume <note>". Both need write access.
#
# Add the secret ANTHROPIC_API_KEY or OPENAI_API_KEY, and the variable PHASEKIT_PACKAGE with the URL of phasekit's
# tarball or git repository. In Settings > Actions > General, allow Actions to create pull requests.
# The run's state, transcripts included, is readable by whoever can read this repository.
name: phasekit

on:
  issues:
    types: [labeled]
  issue_comment:
    types: [created]

permissions:
  contents: write
  issues: write
  pull-requests: write

jobs:
  run:
    if: >-
      github.event.label.name == 'phasekit' ||
      (!github.event.issue.pull_request &&
      contains(github.event.issue.labels.*.name, 'phasekit') &&
      startsWith(github.event.comment.body, '/phasekit'))
    runs-on: ubuntu-latest
    timeout-minutes: 120
    concurrency: phasekit-${expression("github.event.issue.number")}
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0
          persist-credentials: false
      - uses: actions/setup-node@v4
        with:
          node-version: 22
      # Add the steps that install your project's tools here.
      - name: Install phasekit and its sandbox
        env:
          PACKAGE: ${expression("vars.PHASEKIT_PACKAGE")}
        run: |
          sudo apt-get update -qq && sudo apt-get install -y -qq bubblewrap
          sudo sysctl --ignore kernel.apparmor_restrict_unprivileged_userns=0
          npm install --prefix "$RUNNER_TEMP/tools" "\${PACKAGE:?Set the variable PHASEKIT_PACKAGE}"
          echo "$RUNNER_TEMP/tools/node_modules/.bin" >> "$GITHUB_PATH"
      - name: Start or resume the issue's run
        env:
          ISSUE: ${expression("github.event.issue.number")}
          GITHUB_TOKEN: ${expression("secrets.PHASEKIT_TOKEN || github.token")}
          ANTHROPIC_API_KEY: ${expression("secrets.ANTHROPIC_API_KEY")}
          OPENAI_API_KEY: ${expression("secrets.OPENAI_API_KEY")}
        run: >-
          phasekit watch --once --label phasekit --issue "$ISSUE" --name github-action
          --forge github --state-remote origin --sandbox require
`;
  return { path: ".github/workflows/phasekit.yml", text };
}
