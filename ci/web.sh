#!/bin/sh
# Installs what the report's browser test needs, and lints and type-checks the JavaScript.
set -eu
cd "$(dirname "$0")/.."

npm ci --prefix ci/web --no-audit --no-fund --ignore-scripts
ci/web/node_modules/.bin/eslint --config ci/web/eslint.config.js --max-warnings 0 src/report/html ci/web
ci/web/node_modules/.bin/tsc --project ci/web
