#!/busybox sh
# shellcheck shell=sh
# The first process of ci/qemu.sh's guest. It moves into the host's files and runs /command there.
set -e
for module in /modules/*.ko; do
    # A module for hardware that the guest lacks may refuse. One that matters fails a test.
    /busybox insmod "$module" || true
done
/busybox mount -t 9p -o trans=virtio,version=9p2000.L,ro,cache=loose,msize=512000 host /host
/busybox mount -t proc proc /host/proc
/busybox mount -t sysfs sysfs /host/sys
/busybox mount -t devtmpfs dev /host/dev
/busybox mkdir /host/dev/shm
/busybox mount -t tmpfs tmpfs /host/dev/shm

export PATH=/usr/sbin:/usr/bin:/sbin:/bin TMPDIR=/dev/shm
# Unlike chroot, switch_root lets the tests enter mount namespaces and make user namespaces.
exec /busybox switch_root /host /bin/bash -c "uname -sr; $(/busybox cat /command); busybox reboot -f"
