criteria:
  - check: tests-pass
    severity: blocker
