# Applies jobs/ after every push to main, and checks each night that the machine still matches it.
# Copy it to .github/workflows/. It runs on the machine itself, which needs a self-hosted runner and svcplan.
name: svcplan apply

on:
  push:
    branches: [main]
    paths: ["jobs/**"]
  workflow_dispatch: # to apply a secret's new value
  schedule:
    - cron: "40 5 * * *"

permissions:
  contents: read

jobs:
  apply:
    if: github.event_name != 'schedule' && github.ref == 'refs/heads/main'
    runs-on: [self-hosted, db1]
    concurrency: svcplan-db1
    steps:
      - uses: actions/checkout@v4

      - name: Plan
        run: svcplan plan -f jobs --format markdown --out "$RUNNER_TEMP/svcplan.plan" >> "$GITHUB_STEP_SUMMARY"

      - name: Apply
        env:
          BACKUP_PASSWORD: ${{ secrets.BACKUP_PASSWORD }}
        run: svcplan apply "$RUNNER_TEMP/svcplan.plan" --lock-timeout 5m

  check:
    if: github.event_name == 'schedule'
    runs-on: [self-hosted, db1]
    steps:
      - uses: actions/checkout@v4

      - name: Drift
        run: svcplan drift --unapplied -f jobs

      - name: Status
        if: ${{ !cancelled() }}
        run: svcplan status --check -f jobs
