#!/bin/bash
# Runs the kernel engine's tests on the distribution's own kernel, which has netem, under QEMU.
#
#     ci/qemu.sh TEST_BINARY [FILTER...]
#
# TEST_BINARY is the built `testbed` test. The guest sees the host's files read-only, has no network
# and needs neither root nor KVM. Packages: qemu-system-x86 busybox-static kmod cpio.
set -euo pipefail
PATH=$PATH:/usr/sbin:/sbin

project=$(cd "$(dirname "$0")/.." && pwd)
cache=${CARGO_TARGET_DIR:-$project/target}/qemu
modules=(virtio_pci 9pnet_virtio 9p veth bridge crc32c_generic nf_tables nft_meta_bridge sch_htb sch_netem)

fail() {
    echo "ci/qemu.sh: $1" >&2
    exit 1
}

# Unpacks the kernel that apt would install, without installing it.
fetch_kernel() {
    local meta=linux-image-amd64 version packages archive
    apt-cache show "$meta" 2>/dev/null | grep '^Version' >/dev/null || meta=linux-image-generic
    version=$(apt-cache depends "$meta" | sed -n 's/.*Depends: linux-image-\([0-9].*\)/\1/p')
    [ -n "$version" ] || fail "apt knows no kernel package; run apt-get update"
    # Ubuntu keeps the modules in packages of their own.
    mapfile -t packages < <(apt-cache search --names-only \
        "^linux-(image|modules|modules-extra)-${version//+/\\+}\$" | cut -d' ' -f1)
    (cd "$work" && apt-get download "${packages[@]}")
    mkdir -p "$work/kernel/lib"
    for archive in "$work"/*.deb; do dpkg-deb -x "$archive" "$work/kernel"; done
    [ -d "$work/kernel/lib/modules" ] || ln -s ../usr/lib/modules "$work/kernel/lib/modules"
    depmod -b "$work/kernel" "$version"

    mkdir -p "$work/kept/modules"
    cp "$work/kernel/boot/vmlinuz-$version" "$work/kept/vmlinuz"
    modprobe -d "$work/kernel" -S "$version" --show-depends -a "${modules[@]}" |
        awk '$1 == "insmod" && !seen[$2]++ { print $2 }' | keep_modules "$work/kept/modules"
    mv "$work/kept" "$cache/kernel"
}

# Copies the modules named on standard input, unpacked and numbered in that order.
keep_modules() {
    local module number=100
    while read -r module; do
        case $module in
        *.xz) xz -dc "$module" ;;
        *.zst) zstd -dc "$module" ;;
        *) cat "$module" ;;
        esac >"$1/$((number++)).ko"
    done
}

make_initramfs() {
    local root=$work/initramfs
    mkdir -p "$root/host"
    cp -r "$cache/kernel/modules" "$root"
    cp "$(command -v busybox)" "$root/busybox"
    cp "$project/ci/qemu-init.sh" "$root/init"
    printf '%q ' "$@" >"$root/command"
    (cd "$root" && find . | cpio --quiet -o -H newc) >"$work/initramfs.cpio"
}

boot() {
    timeout --foreground 600 qemu-system-x86_64 -accel tcg -cpu max -smp 2 -m 1024 \
        -nodefaults -nic none -display none -serial stdio -no-reboot \
        -kernel "$cache/kernel/vmlinuz" -initrd "$work/initramfs.cpio" \
        -append 'console=ttyS0 loglevel=3 panic=-1 mitigations=off' \
        -virtfs local,path=/,mount_tag=host,security_model=none,readonly=on,multidevs=remap </dev/null
}

[ -x "${1:-}" ] || fail "usage: ci/qemu.sh TEST_BINARY [FILTER...]"
[ "$(uname -m)" = x86_64 ] || fail "the guest runs the host's programs, so the host must be x86-64"
tests=$(realpath "$1")
shift
[ $# -gt 0 ] || set -- kernel::conformance
wanted=$("$tests" --list "$@" | grep -c ': test$') || fail "no test matches $*"

mkdir -p "$cache"
work=$(mktemp -d "$cache/work.XXXXXX")
trap 'rm -rf "$work"' EXIT
[ -d "$cache/kernel" ] || fetch_kernel
make_initramfs env MANETLAB_TEST_ENGINE=kernel "$tests" --test-threads=1 --nocapture --color=never "$@"
boot | tee "$work/console"

grep -q "test result: ok. $wanted passed" "$work/console" || fail "not all $wanted tests passed in the guest"
grep -q 'measured on the kernel engine' "$work/console" || fail "no test ran on the kernel engine"
