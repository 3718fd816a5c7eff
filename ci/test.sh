#!/bin/bash
# Installs what the tests need, from Debian's packages, and runs them all. Run it as root.
set -euo pipefail
cd "$(dirname "$0")/.."

if [ "$(id -u)" != 0 ]; then
    echo "ci/test.sh: the tests make namespaces and change user; run: sudo -E env \"PATH=\$PATH\" ci/test.sh" >&2
    exit 1
fi

ci/packages.sh \
    babeld bird2 busybox-static iperf iproute2 iputils-ping mgen nftables tcpdump tmux util-linux \
    chromium g++ groff-base jq libns3-dev libgsl-dev libsqlite3-dev ns2 python3-jsonschema tshark wireshark-common \
    cpio kmod qemu-system-x86 xz-utils zstd \
    slurm-client slurmctld slurmd

# A Node.js that is there already, from Debian or not, is kept.
command -v npm >/dev/null || ci/packages.sh nodejs npm
ci/web.sh

# built KIND NAME: the path of one of the programs that the tests are.
programs=$(cargo test --locked --no-run --message-format=json-render-diagnostics)
built() {
    jq -r --arg kind "$1" --arg name "$2" \
        'select(.executable and .target.kind == [$kind] and .target.name == $name and .profile.test == ($kind == "test")).executable' <<<"$programs"
}

# Only the real-clock tests must have the host to themselves.
cargo test --locked --lib --test offline -- --test-threads="$(nproc)"
cargo test --locked --test testbed --test api
cargo test --locked --doc
ci/qemu.sh "$(built test testbed)"
ci/slurm.sh "$(built bin manetlab)"
ci/install.sh
