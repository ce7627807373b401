description: Judged after the docs are written.
criteria:
  - check: changelog-entry
    severity: warning
