#!/bin/bash
# Times `manetlab analyze` and `tshark -q -z conv,udp` on a million frames, and gives the peak memory
# for those and for ten million. Needs tshark, jq, GNU time and 5 GB in $TMPDIR.
#
#   benches/analyze.sh MANETLAB [FRAMES]
set -euo pipefail

manetlab=$(realpath "${1:?give the path of a release binary}")
frames=${2:-1000000}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

# B hears each of 1,000 datagrams a second, relays it, and hears C do the same.
cat > scenario.toml <<'TOML'
duration = "1s"
[topology]
links = ["A -- B -- C -- D"]
[routing]
protocol = "odmrp"
[[flow]]
name = "f"
from = "A"
to = "D"
group = "239.1.1.1"
rate = "1000pps"
size = 64
[capture]
nodes = ["B"]
TOML

# Writes $1.pcap, of $1 frames.
capture() {
    "$manetlab" run scenario.toml --clock virtual --set "duration=$(($1 / 2900 + 5))s" --out run > /dev/null
    editcap -F nsecpcap -r run/pcap/B.pcap "$1.pcap" "1-$1"
    rm -r run
    [[ $("$manetlab" analyze --json "$1.pcap" | jq '.captures[0].packets') == "$1" ]]
}

# Prints the least of three times of a command in microseconds, and its peak memory in kB.
measure() {
    local start
    for _ in 1 2 3; do
        start=${EPOCHREALTIME//[.,]/}
        env time -f %M -o memory "$@" > output 2>&1 || { cat output >&2 && return 1; }
        echo "$((${EPOCHREALTIME//[.,]/} - start)) $(< memory)"
    done | sort -n | sed -n 1p
}

row() {
    awk '{ printf "%-9s %9d frames %8.3f s %7.1f MB\n", $1, $2, $3 / 1e6, $4 / 1000 }' <<< "$*"
}

capture "$frames"
ours=$(measure "$manetlab" analyze "$frames.pcap")
theirs=$(measure tshark -r "$frames.pcap" -q -z conv,udp)
row manetlab "$frames" "$ours"
row tshark "$frames" "$theirs"
awk '{ printf "ratio %.1f\n", $3 / $1 }' <<< "$ours $theirs"
rm "$frames.pcap"

capture "${frames}0"
longer=$(measure "$manetlab" analyze "${frames}0.pcap")
row manetlab "${frames}0" "$longer"
