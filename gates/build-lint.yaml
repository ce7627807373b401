description: Judged by each test phase. Errors that the base has too do not count.
criteria:
  - check: lint
    severity: blocker
  - check: typecheck
    severity: blocker
  - check: suppressions
    severity: warning
