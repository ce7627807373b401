description: Judged by each test phase, and again before the commit.
criteria:
  - check: secrets
    severity: blocker
  - check: conflict-markers
    severity: blocker
  - check: large-binaries
    max_kb: 500
    severity: warning
  - check: diff-size
    max_lines: 1000
    max_files: 50
    severity: warning
  - check: planned-files
    severity: warning
  - check: ignored-files
    severity: warning
