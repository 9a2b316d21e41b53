# Posts the plan on every pull request that changes jobs/.
# Copy it to .github/workflows/, and set the facts of the machine that it is for.
name: svcplan

on:
  pull_request:
    paths: ["jobs/**"]

permissions:
  contents: read
  pull-requests: write

jobs:
  plan:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # the base commit must be there

      - uses: actions/setup-go@v5
        with:
          go-version: stable
          cache: false

      - name: Install svcplan
        env:
          SOURCE: ${{ vars.SVCPLAN_SOURCE }} # the URL of a clone of svcplan
        run: |
          git clone --depth 1 "$SOURCE" "$RUNNER_TEMP/svcplan"
          go install -C "$RUNNER_TEMP/svcplan" ./cmd/svcplan

      - name: Plan
        env:
          BASE: ${{ github.event.pull_request.base.sha }}
        run: |
          svcplan plan -f jobs --base "$BASE" --format markdown \
            --scope user --host name=web1 --host user=deploy > "$RUNNER_TEMP/plan.md"
          cat "$RUNNER_TEMP/plan.md" >> "$GITHUB_STEP_SUMMARY"

      - name: Comment
        # The token of a fork's pull request cannot comment; the summary is there all the same.
        if: github.event.pull_request.head.repo.full_name == github.repository
        env:
          GH_TOKEN: ${{ github.token }}
          NUMBER: ${{ github.event.pull_request.number }}
        run: |
          gh pr comment "$NUMBER" --body-file "$RUNNER_TEMP/plan.md" --edit-last --create-if-none
