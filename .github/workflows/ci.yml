# Runs the checks for every change. For a tag such as v1.2.3, it then builds and tests the ARM
# packages, and attaches them to a release. The scripts in .ci do all of the work.
name: CI

on:
  push:
    branches: [main]
    tags: ['v[0-9]*']
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-24.04
    timeout-minutes: 150
    container:
      # The scripts need Debian 12 with git and rustup. The tests mount file systems, make
      # namespaces, and expect PID 1 to reap orphans.
      image: rust:bookworm
      options: --privileged --init
    steps:
      - uses: actions/checkout@v5
        with:
          # The upgrade test builds the last release from the history.
          fetch-depth: 0
          persist-credentials: false
      - run: .ci/prepare-container
      - run: .ci/run

  release:
    if: github.ref_type == 'tag'
    needs: check
    runs-on: ubuntu-24.04
    timeout-minutes: 240
    permissions:
      contents: write
    container:
      image: rust:bookworm
      options: --privileged --init
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - run: .ci/prepare-container
      - run: .ci/publish --check "$GITHUB_REF_NAME"
      - run: .ci/release
      - run: .ci/publish "$GITHUB_REF_NAME"
        env:
          GH_REPO: ${{ github.repository }}
          GH_TOKEN: ${{ github.token }}
