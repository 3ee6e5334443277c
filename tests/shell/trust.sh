#!/usr/bin/env bash
# Real mounts under kill -9, on a full disk and short of memory. ROUNDS=1000 makes it a long run.
# shellcheck source=tests/support/lib.sh
. "$(dirname "$0")/../support/lib.sh"

readonly ROUNDS=${ROUNDS:-5} ROUNDS_PER_POOL=20

# start_daemon POOL [OPTION...]: mounts on mnt, even over a dead mount, and sets $daemon.
start_daemon() {
    piefs -f "$@" mnt 2>>daemon.log &
    daemon=$!
    until t test -e mnt/status; do
        kill -0 "$daemon" || die "the daemon did not start: $(tail -n 3 daemon.log)"
        sleep 0.005
    done
}

prepare_mountpoint() {
    need_fuse
    mkdir mnt
    at_exit "t fusermount3 -uzq mnt"
}

# A batch is a star whose centre, NAME_SIZE, says how many edges it has.
write_until_refused() {
    local count size
    for ((count = 0; ; count++)); do
        size=$((RANDOM % 8 ? 1 + RANDOM % 20 : 5000))
        seq -f "$1-${count}_$size %g" "$size" >"batch$1"
        t cp "batch$1" mnt/ingest/star || return 0
        echo "$1-${count}_$size" >>acknowledged
    done
}

control_until_refused() {
    local latest
    while latest=$(t readlink mnt/snapshots/latest); do
        t cat mnt/snapshots/latest/bfs/1.summary >/dev/null || true
        if ((RANDOM % 2)); then echo checkpoint; else echo "forget $latest"; fi >order
        t cp order mnt/control || true
    done
}

assert_stars_are_whole() {
    t cat mnt/snapshots/latest/degree/all >degrees
    awk 'FILENAME == "degrees" {
             if (split($1, name, "_") == 2 && name[2] != $2) { print $1, "has", $2; wrong = 1 }
             seen[$1]
             next
         }
         !($1 in seen) { print $1, "is lost"; wrong = 1 }
         END { exit wrong }' degrees acknowledged
}

test_kill_9_loses_nothing_acknowledged_and_leaves_no_part_of_a_batch() {
    local round writer
    prepare_mountpoint
    for ((round = 0; round < ROUNDS; round++)); do
        if ((round % ROUNDS_PER_POOL == 0)); then
            ((round == 0)) || { unmount mnt && wait "$daemon"; }
            rm -f pool
            : >acknowledged
            echo "1 2" | piefs ingest pool first
            start_daemon pool
        fi
        for writer in a b c; do write_until_refused "$round$writer" 2>/dev/null & done
        control_until_refused 2>/dev/null &
        t sh -c "until grep -q '^${round}[abc]' acknowledged; do sleep 0.01; done"
        sleep "0.0$((RANDOM % 100))"
        kill -9 "$daemon"
        wait 2>/dev/null
        piefs check pool >/dev/null
        start_daemon pool
        assert_stars_are_whole
    done
    assert_eq "$(find . -maxdepth 1 -name '.piefs-*')" ""
}

test_a_full_disk_refuses_batches_until_there_is_room() {
    local count=0 name
    mkdir disk
    mount -t tmpfs -o size=3m tmpfs disk || skip "cannot mount a tmpfs"
    at_exit "umount -l disk"
    mount_pool disk/pool mnt
    head -c 2M /dev/zero >disk/ballast
    printf '1 2\n2 3\n' >small
    t cp small mnt/ingest/small
    t cp mnt/snapshots/0/bfs/1 before

    seq -f '1 %g 0.5' 4 60000 >large
    assert_fails "No space left" t cp large mnt/ingest/large
    assert_has "$(t cat mnt/errors)" "no room"
    t cp small mnt/ingest/small

    # With not a block to spare, small batches use up what the pool has set aside.
    assert_fails "No space left" cp /dev/zero disk/rest
    seq -f '2 %g 0.25' 1000 >small
    while sed "s/^2/v$count/" small >next && t cp next mnt/ingest/small 2>said; do
        ((++count < 100)) || die "the disk never fills"
    done
    assert_has "$(<said)" "No space left"
    echo "forget 1" >order
    assert_fails "No space left" t cp order mnt/control
    assert_fails "no room" piefs ingest disk/new first <small
    t cmp before mnt/snapshots/0/bfs/1

    unmount mnt
    cp /dev/zero disk/more 2>/dev/null || true
    mount_pool disk/pool mnt
    t cmp before mnt/snapshots/0/bfs/1
    for name in ballast rest more; do rm "disk/$name"; done
    sed -i '30000,$d' large
    t cp large mnt/ingest/large
    assert_has "$(t cat mnt/status)" "snapshots"$'\t'"$((count + 3))"
    piefs check disk/pool
}

# Prints the most anonymous memory, in KiB, that the process is seen to have before it ends.
watch_heap() {
    local key value most=0
    while [[ ! -e enough && -r /proc/$1/status ]]; do
        while read -r key value _; do
            if [[ $key == RssAnon: ]] && ((value > most)); then most=$value; fi
        done <"/proc/$1/status"
        sleep 0.002
    done
    echo "$most"
}

# The base alone is 24 MB in a batch.
test_memory_bounds_the_heap_and_changes_no_answer() {
    local file watcher
    awk 'BEGIN { for (i = 0; i < 1500000; i++) print int(rand() * 1e5), int(rand() * 1e5), i % 9 }' \
        >base
    awk 'NR % 200 == 0 { print "-", $0; print $2, $1, 1 }' base >update
    for file in base update; do piefs ingest roomy any <"$file"; done

    prepare_mountpoint
    start_daemon pool -o memory=16M,threads=2
    watch_heap "$daemon" >peak &
    watcher=$!
    for file in base update; do t cp "$file" mnt/ingest/; done
    piefs cat roomy snapshots/0..1/sssp/1 | t cmp - mnt/snapshots/0..1/sssp/1
    touch enough
    wait "$watcher"
    # AddressSanitizer's own memory dwarfs the bound.
    grep -qa __asan_init "/proc/$daemon/exe" || (($(<peak) > 0 && $(<peak) <= 16 * 1024)) ||
        die "the heap reached $(<peak) KiB"
}

test_a_reader_needs_no_right_to_write_and_changes_nothing() {
    echo "1 2" | piefs ingest pool first
    mkdir shelf
    mount --bind -o ro . shelf || skip "cannot make a read-only mount"
    at_exit "umount -l shelf"
    assert_has "$(piefs cat shelf/pool snapshots/0/bfs/1)" $'2\t1'
    piefs check shelf/pool
    assert_fails "Read-only file system" piefs ingest shelf/pool second <<<"2 3"
}

test_check_names_the_damage_and_salvage_saves_the_rest() {
    local size
    echo "1 2" | piefs ingest pool first
    echo "2 3" | piefs ingest pool second
    size=$(stat -c %s pool)
    echo "3 4" | piefs ingest pool third
    truncate -s $((size + 10)) pool
    assert_fails "cut short" piefs check pool
    assert_fails "damaged" piefs cat pool log
    piefs salvage pool saved
    piefs check saved
    assert_eq "$(piefs cat saved log | cut -f 3 | xargs)" "label first second"
}

run_tests "$@"
