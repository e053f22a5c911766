#!/bin/sh
# Installs and builds what is missing or stale, so that any npm script can be the first one in a fresh clone.
# It prints to standard error only: `npm run -s stack env` is read by `eval`.
set -eu
cd "$(dirname "$0")/.."
exec 1>&2

if [ ! -e node_modules/.package-lock.json ] || [ package-lock.json -nt node_modules/.package-lock.json ]; then
  echo "Installing packages"
  # Without --ignore-scripts, npm would run `prepare`, which is this script.
  npm ci --include=dev --ignore-scripts --no-audit --no-fund
fi

if [ -e dist/.built ] && [ -z "$(find model connectors dual-write client activities workflows workers scripts tsconfig.json package.json -newer dist/.built)" ]; then
  exit 0
fi
node_modules/.bin/tsc
if [ ! -e dist/workflow-bundle.js ] || [ -n "$(find model workflows workers/workflow-bundle.ts package-lock.json -newer dist/workflow-bundle.js)" ]; then
  node dist/workers/workflow-bundle.js
fi
chmod +x dist/scripts/cassferry.js
touch dist/.built
