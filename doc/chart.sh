#!/usr/bin/env bash
# Usage: doc/chart.sh > doc/chart.svg
#
# Invents eight weeks of travel times in a river town, and has piefs chart one journey. A flood
# closes the bridge and, at its height, the ferry too; in the last fortnight a tunnel is open.
set -euo pipefail
scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT

road() { # FROM TO MINUTES [OPEN]
    noise=$(((noise * 75 + 74) % 65537))
    local rush=$((day % 7 < 5 ? $3 / 4 : 0))
    if ((${4:-1})); then echo "$1,$2,$(($3 + rush + noise % 3)),$((1709510400 + day * 86400))"; fi
}

noise=1
{
    echo src,dst,weight,time
    for ((day = 0; day < 56; day++)); do
        road Harbour Market 6
        road Market Station 8 $((day < 15 || day > 30))
        road Station Airport 12
        road Harbour Quay 9
        road Quay Meadows 21 $((day < 20 || day > 23))
        road Meadows Airport 15
        road Market Airport 9 $((day > 41))
    done
} | piefs ingest "$scratch/pool" step=1d,keep=1d/roads
piefs cat "$scratch/pool" snapshots/all/pair/sssp/Harbour/Airport.svg
