#!/bin/bash
# Measures the rows of figures.tsv in ns-3, as the mean of three seeds, and prints the table with
# its last column filled in afresh. Needs Debian's g++ and libns3-dev.
#
#   benches/ns3/measure.sh [TABLE]
set -euo pipefail

here=$(dirname "$(realpath "$0")")
table=${1:-$here/figures.tsv}
program=$here/../../target/ns3/channel

if [[ ! $program -nt $here/channel.cc ]]; then
    mkdir -p "$(dirname "$program")"
    g++ -O2 -std=c++17 "$here/channel.cc" -o "$program" -lns3-{core,network,mobility,propagation,wifi}
fi

{
    IFS=$'\t' read -ra names
    (IFS=$'\t' && echo "${names[*]}")
    # The last two columns name the figure and give it. The others are the program's options.
    figure=$((${#names[@]} - 2))
    while IFS=$'\t' read -ra row; do
        options=("--trace=$here/waypoint.ns_movements")
        for ((column = 0; column < figure; column++)); do
            options+=("--${names[column]}=${row[column]}")
        done
        row[figure + 1]=$(
            for seed in 1 2 3; do "$program" "${options[@]}" "--seed=$seed" || exit; done |
                awk -v figure="${row[figure]}" '
                    { kbps += $1; ratio += $2 }
                    END { if (figure == "kbps") printf "%.1f", kbps / NR; else printf "%.3f", ratio / NR }'
        )
        (IFS=$'\t' && echo "${row[*]}")
    done
} <"$table"
