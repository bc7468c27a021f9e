name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    container: python:3.11-bookworm  # .ci/run installs Debian's packages, as root
    timeout-minutes: 45
    env:
      XDG_CACHE_HOME: /tmp/cache
      SVMLIT_DATA: /tmp/cache/svmlit
    steps:
      - uses: actions/checkout@v4
      - uses: actions/cache@v4
        with:
          path: /tmp/cache/svmlit
          key: data-1
      - run: mkdir -p "$SVMLIT_DATA" && make data
      - run: .ci/run
