# shellcheck shell=bash
# What the example scripts share. They use the piefs on PATH, or else the one in build/.

PATH=$PATH:$(dirname "${BASH_SOURCE[0]}")/../build

# Prints the comment at the top of the script.
usage() {
    sed -n '2,/^set /s/^# \?//p' "$0" >&2
    exit 2
}

# Mounts an empty pool on $mnt until the script ends.
mount_scratch() {
    scratch=$(mktemp -d)
    mnt=$scratch/mnt
    trap 'fusermount3 -uzq "$mnt" || true; rm -rf --one-file-system "$scratch"' EXIT
    mkdir "$mnt"
    piefs "$scratch/graph.pool" "$mnt"
}

# feed FILE NAME: cp reports a refusal, and `errors` says why.
feed() { cp "$1" "$mnt/ingest/$2" || { cat "$mnt/errors" >&2 && false; }; }
