name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  test:
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    # As root on Debian, the stack installs the Java, Maven, Go, Python and PostgreSQL that it needs.
    container:
      image: node:20-bookworm
      options: --init
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/cache@v4
        with:
          path: ~/.cache/cassferry
          key: stack-${{ hashFiles('scripts/dev/stack/**', 'workers/embedded-temporal/binary.ts') }}
      - run: .ci/run
