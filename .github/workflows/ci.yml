name: CI
on: [push, pull_request]
permissions:
  contents: read

jobs:
  scripts:
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    strategy:
      fail-fast: false
      matrix:
        include:
          - {image: "debian:12", script: .ci/run}
          - {image: "debian:12", script: LSFEM_PRESET=64 scripts/test}
          - {image: "debian:13", script: scripts/test}
          - {image: "ubuntu:24.04", script: scripts/test}
    container: ${{ matrix.image }}
    steps:
      - run: apt-get update && apt-get install -y --no-install-recommends git ca-certificates
      - uses: actions/checkout@v4
      - run: git config --global --add safe.directory "$PWD"
      - run: ${{ matrix.script }}

  image:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - run: docker build -t lsfem .
      - run: docker run --rm lsfem python3 -c "import lsfem; print(lsfem.poisson(source=1))"
