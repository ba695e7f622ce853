name: Test

on:
  push:
    branches: [main]
  pull_request:
  workflow_call:

permissions:
  contents: read

jobs:
  suite:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest]
        node: [20, 22, 24, 26]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: ${{ matrix.node }}
      # The addon is built by the node-gyp of package.json. That inside Node 20 and 22 cannot find Visual Studio 2026.
      - run: npm ci
      - run: npm run build:cmake
      - name: Provide the tests' helpers, and a second drive
        if: runner.os == 'Windows'
        run: |
          Copy-Item .cache/cmake/Release/win32-*.exe, .cache/cmake/Release/win32-faults.dll build/Release
          $script = Join-Path $env:RUNNER_TEMP second-drive.txt
          $disk = Join-Path $env:RUNNER_TEMP second-drive.vhdx
          "create vdisk file=$disk maximum=4096 type=expandable", 'attach vdisk', 'create partition primary',
            'format fs=ntfs quick', 'assign letter=K' | Set-Content $script
          diskpart /s $script
          'KEELSON_TEST_OTHER_DEVICE=K:\' | Add-Content $env:GITHUB_ENV
      - run: npm test

  alpine:
    runs-on: ubuntu-latest
    container: node:24-alpine
    timeout-minutes: 30
    steps:
      - run: apk add --no-cache acl attr bash g++ git linux-headers make openssl python3
      - uses: actions/checkout@v4
      - run: npm ci
      - run: node dist/bin.js doctor
      - run: node smoke.mjs
        working-directory: test/package
      - run: npm test

  all-checks:
    runs-on: ubuntu-latest
    container:
      image: node:20-bookworm
      options: --privileged # Building the guest's image mounts folders, in a namespace of its own.
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      # It installs the zig that builds the Linux binaries.
      - uses: mamba-org/setup-micromamba@v2
      - run: bash .ci/run
