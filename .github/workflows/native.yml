# Puts the real launchd and Task Scheduler through a project's whole life.
name: native schedulers

on:
  pull_request:
  push:
    branches: [main]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  lifecycle:
    strategy:
      fail-fast: false
      matrix:
        os: [macos-latest, windows-latest]
        scope: [user, system]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 20
    defaults:
      run:
        shell: bash
    env:
      SVCPLAN_SCOPE: ${{ matrix.scope }}
      # Windows runners are elevated already.
      ELEVATE: ${{ matrix.os == 'macos-latest' && matrix.scope == 'system' && 'sudo -E' || '' }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-go@v5
        with:
          go-version-file: go.mod
      - run: $ELEVATE go test -tags native -run TestNative -v ./cmd/svcplan
