description: Judged by each test phase. Coverage is measured only where the test command writes a report.
criteria:
  - check: tests-pass
    severity: blocker
  - check: changed-coverage
    min: 80
    severity: blocker
  - check: flaky-tests
    known: []
    severity: warning
