description: Judged after each review.
criteria:
  - check: findings
    of: blocker
    max: 0
    severity: blocker
