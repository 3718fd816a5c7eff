name: CI

on: [push, pull_request]

permissions:
  contents: read

jobs:
  test:
    # Later releases forbid the user namespaces that the unprivileged tests need.
    runs-on: ubuntu-22.04
    timeout-minutes: 90
    # The tests compare against Debian's packages, and need root to make namespaces.
    container:
      image: rust:1.95-bookworm
      options: --privileged
      volumes:
        - /lib/modules:/lib/modules:ro
    steps:
      - uses: actions/checkout@v4
      - run: rustup component add clippy rustfmt
      - run: bash .ci/run
