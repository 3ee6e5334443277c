# shellcheck shell=bash
# What the tests of a mount share. They mount the pool `pool` on `mnt`.
# shellcheck source=tests/support/lib.sh
source "$(dirname "${BASH_SOURCE[0]}")/lib.sh"

# A query that would run for many minutes, after big_graph.
export SLOW=snapshots/0/pagerank,iterations=1000000/all

# sh_t SCRIPT: for a redirection to a mount, which the shell itself carries out.
sh_t() { t bash -c "$1"; }

# put PATH LINE...: writes the lines to a path of mnt.
# shellcheck disable=SC2016 # The inner shell expands it.
put() { t bash -c 'printf "%s\n" "${@:2}" > "mnt/$1"' put "$@"; }

# status KEY [MOUNTPOINT]
status() { t sed -n "s/^$1\t//p" "${2:-mnt}/status"; }

# The label and the count of edges added, for each snapshot: "base:2 more:1".
batches() { t tail -n +2 mnt/log | cut -f 3,6 | tr '\t' : | paste -sd ' '; }

# table PATH: a result on one line, with spaces between cells and bars between rows.
table() { t cat "mnt/snapshots/$1" | tr '\t' ' ' | paste -sd '|'; }

# eventually COMMAND...: waits until it succeeds.
eventually() {
    local deadline=$((SECONDS + 30))
    until "$@"; do
        ((SECONDS < deadline)) || die "line ${BASH_LINENO[0]}: '$*' never came true"
        sleep 0.02
    done
}

# status_is KEY VALUE [MOUNTPOINT]
status_is() { [[ $(status "$1" "${3:-mnt}") == "$2" ]]; }

is_working() { [[ -n $(status working) ]]; }

has_ended() { [[ ! -e /proc/$1 ]] || grep -qs '^State:.Z' "/proc/$1/status"; }

# in_background COMMAND...: sets $!, and ends the command with the test.
in_background() {
    "$@" &
    at_exit "kill -9 $! 2>/dev/null"
}

# edges COUNT: so many distinct edges, which connect their vertices.
edges() { awk -v n="$1" 'BEGIN { for (i = 0; i < n; i++) print int(i / 4), (i * 7 + 1) % int(n / 4) }'; }

big_graph() {
    edges 80000 >big.txt
    t cp big.txt mnt/ingest/
}

python() {
    need_command /usr/bin/python3
    t /usr/bin/python3 -
}
