#!/bin/bash
# Runs every target in fuzz/ for a while. Needs `cargo install cargo-fuzz`.
#
#     ci/fuzz.sh [SECONDS_EACH]
set -euo pipefail
cd "$(dirname "$0")/.."

mkdir -p fuzz/corpus/scenario fuzz/corpus/profile
cp topologies/*.toml fuzz/corpus/scenario
cp tc-profiles/*.netem fuzz/corpus/profile

# The parsers have no unsafe code, and without a sanitizer stable Rust is enough.
for target in $(cargo fuzz list); do
    cargo fuzz run --sanitizer none "$target" -- -max_total_time="${1:-180}" -timeout=30
done
