name: Tests

on:
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: tests-${{ github.ref }}
  cancel-in-progress: true

jobs:
  tests:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-latest, python: "3.11" }
          - { os: macos-latest, python: "3.13" }
          - { os: windows-latest, python: "3.13" }
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: ${{ matrix.python }}
      - name: Choose Clang, and install make
        if: runner.os == 'Windows'
        run: |
          choco install make --no-progress
          printf '%s\n' CC=clang CXX=clang++ AR=llvm-ar >> "$GITHUB_ENV"
      - run: make lint
      - run: make test
      - if: runner.os == 'Linux'
        run: make wheel
