# Posts the plan of every host on each pull request that changes jobs/.
# Copy it to .github/workflows/. The hosts are the host blocks in jobs/.
name: svcplan

on:
  pull_request:
    paths: ["jobs/**"]

permissions:
  contents: read
  pull-requests: write

# An earlier run must not overwrite the comment of a later one.
concurrency:
  group: svcplan-${{ github.event.pull_request.number }}
  cancel-in-progress: true

jobs:
  plan:
    runs-on: ubuntu-latest
    steps:
      # This is GitHub's trial merge. Its first parent is the target branch as
      # it was merged with, which the event's base commit need not be.
      - uses: actions/checkout@v4
        with:
          fetch-depth: 2

      - uses: actions/setup-go@v5
        with:
          go-version: stable
          cache: false

      - name: Install svcplan
        # Write out the URL of your clone here: a fork's pull request gets no repository variables.
        run: |
          git clone --depth 1 https://github.com/svcplan/svcplan.git "$RUNNER_TEMP/svcplan"
          go install -C "$RUNNER_TEMP/svcplan" ./cmd/svcplan

      - name: Plan
        run: |
          svcplan plan -f jobs --base HEAD^1 --all-hosts --format markdown > "$RUNNER_TEMP/plan.md"
          cat "$RUNNER_TEMP/plan.md" >> "$GITHUB_STEP_SUMMARY"

      - name: Comment
        # The token of a fork's pull request cannot comment; the summary is there all the same.
        if: github.event.pull_request.head.repo.full_name == github.repository
        env:
          GH_TOKEN: ${{ github.token }}
          NUMBER: ${{ github.event.pull_request.number }}
        run: |
          # All workflows comment as one account, so a marker tells this one's comment from theirs.
          marker='<!-- svcplan plan: jobs -->'
          { echo "$marker"; cat "$RUNNER_TEMP/plan.md"; } > "$RUNNER_TEMP/comment.md"
          issues="repos/$GITHUB_REPOSITORY/issues"
          ids=$(gh api --paginate "$issues/$NUMBER/comments" --jq \
            ".[] | select(.user.login == \"github-actions[bot]\" and (.body | startswith(\"$marker\"))) | .id")
          if [ -n "$ids" ]; then
            gh api --silent --method PATCH "$issues/comments/${ids%%[!0-9]*}" --field "body=@$RUNNER_TEMP/comment.md"
          else
            gh api --silent --method POST "$issues/$NUMBER/comments" --field "body=@$RUNNER_TEMP/comment.md"
          fi
