# Tests tpdm on the three systems, builds every wheel and archive, and tries each wheel on its own platform.
# A version tag then makes a draft release with those files.
name: Release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, macos-15, windows-2025]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-node@v5
        with:
          node-version: 20
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: npm ci
      - name: Test the npm package and the executable
        if: runner.os != 'Windows'
        run: |
          npm test
          npm run dist -- --executable-only
          TPDM_EXECUTABLE=release/tpdm npm test -- test/e2e
      - name: Test both on Windows
        if: runner.os == 'Windows'
        run: npm run test:windows
      - name: Test what only the executable does
        run: npm run test:compat -- executable

  build:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-node@v5
        with:
          node-version: 20
      - name: Check that the tag names the version in package.json
        if: github.ref_type == 'tag'
        run: test "$GITHUB_REF_NAME" = "v$(node -p 'require("./package.json").version')"
      - run: npm ci
      - run: npm run dist -- --all
      - name: Check the wheels
        run: |
          pipx run twine check --strict release/*.whl
          release/tpdm check release/*.whl
      - name: Add the npm package
        run: |
          npm pack --pack-destination release
          cd release
          rm tpdm
          sha256sum tpdm-*.tgz >>SHA256SUMS
      - uses: actions/upload-artifact@v4
        with:
          name: release
          path: release/
          compression-level: 0

  try-wheels:
    needs: build
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, ubuntu-24.04-arm, macos-15, macos-15-intel, windows-2025]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
      - uses: actions/download-artifact@v5
        with:
          name: release
          path: release
      - run: python test/release/smoke.py release
      - name: Try the wheel for musl
        if: runner.os == 'Linux'
        run: |
          docker run --rm --volume "$PWD:/tpdm:ro" --workdir /tpdm python:3.13-alpine \
            sh -c 'apk add --quiet libstdc++ && python test/release/smoke.py release'

  draft:
    if: github.ref_type == 'tag'
    needs: [test, try-wheels]
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v5
        with:
          name: release
          path: release
      - run: gh release create "$GITHUB_REF_NAME" release/* --repo "$GITHUB_REPOSITORY" --draft --verify-tag
        env:
          GH_TOKEN: ${{ github.token }}
