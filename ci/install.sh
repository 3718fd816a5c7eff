#!/bin/bash
# Installs manetlab as users do, from the packaged crate and from git, and has each copy run the main
# job outside the checkout. The copies are unoptimised, which shares the dependencies with the tests.
set -euo pipefail
cd "$(dirname "$0")/.."
project=$PWD
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$project/target}

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# try NAME CARGO_INSTALL_ARGUMENTS...
try() {
    local root=$work/$1
    shift
    cargo install --quiet --locked --debug --root "$root" "$@"
    (cd "$root" && bin/manetlab init && bin/manetlab run ucla-six.toml)
}

version=$(cargo pkgid | sed 's/.*[#@]//')
cargo package --quiet --locked --allow-dirty --no-verify
tar -xzf "$CARGO_TARGET_DIR/package/manetlab-$version.crate" -C "$work"
try crate --path "$work/manetlab-$version"

git clone --quiet "$project" "$work/clone"
try git --git "file://$work/clone" manetlab
