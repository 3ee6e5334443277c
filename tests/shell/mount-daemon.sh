#!/bin/bash
# The life of a mount: setting it up, who may use it, following another, and how it ends.
# shellcheck disable=SC2016 # The quoted scripts are expanded by the shell that runs them.
# shellcheck source=tests/support/mounts.sh
source "$(dirname "$0")/../support/mounts.sh"

as_nobody() { t setpriv --reuid 65534 --regid 65534 --clear-groups "$@"; }

test_set_up_errors_say_what_to_do() {
    need_fuse
    assert_fails "mkdir -p mnt" t piefs pool mnt
    mkdir mnt other
    touch file
    assert_fails "POOL MOUNTPOINT" t piefs mnt file
    assert_fails "under its own mountpoint" t piefs mnt/pool mnt
    assert_fails "cannot reach the pool" t piefs missing/pool mnt
    local option code
    for option in threads=0 memory=lots colour; do
        assert_fails "$option" t piefs -o "$option" pool mnt
        t piefs -o "$option" pool mnt 2>/dev/null || code=$?
        assert_eq "$code" 2
    done
    [[ ! -e pool ]] || die "a refused mount made a pool"
    mount_pool pool mnt
    assert_fails "in use by process $(status pid)" t piefs pool other
}

test_the_options_of_fstab_are_taken() {
    mount_pool "my, pool" mnt -o rw,nosuid,nodev,relatime,nofail,x-systemd.automount,user \
        -o undirected,threads=3,memory=64M,max_read=65536
    assert_eq "$(status graph) $(status threads) $(status memory_limit)" "undirected 3 67108864"
    assert_eq "$(findmnt -no FSTYPE,SOURCE "$PWD/mnt")" "fuse.piefs $(realpath "my, pool")"
}

test_a_mount_may_follow_an_unmount_at_once() {
    local round
    for round in 1 2 3 4 5; do
        mount_pool pool mnt
        put ingest/x "0 $round"
        unmount mnt
    done
    assert_has "$(piefs check pool)" 0..4
}

test_kill_9_keeps_what_was_acknowledged_and_no_more() {
    mount_pool pool mnt
    big_graph
    put ingest/small "a b"
    in_background bash -c '{ cat big.txt; echo "x y"; touch written; exec sleep 60; } > mnt/ingest/half'
    eventually test -e written
    kill -9 "$(status pid)"
    assert_fails "" t ls mnt
    mount_pool pool mnt
    assert_eq "$(batches)" "big.txt:80000 small:1"
}

test_sigterm_ends_queries_and_open_batches_cleanly() {
    need_fuse
    mkdir mnt
    at_exit "t fusermount3 -uzq mnt"
    in_background piefs -f pool mnt 2>said
    local daemon=$!
    eventually test -e mnt/status
    big_graph
    in_background cat "mnt/$SLOW"
    eventually is_working
    in_background bash -c '{ echo "x y"; touch written; exec sleep 60; } > mnt/ingest/half'
    eventually test -e written
    kill "$daemon"
    eventually has_ended "$daemon"
    wait "$daemon"
    assert_eq "$(ls mnt)" ""
    assert_has "$(<said)" "ingest/half: dropped"
    assert_has "$(piefs check pool)" 0..0
}

test_ctrl_c_cancels_a_query_and_other_signals_do_not() {
    mount_pool pool mnt
    big_graph
    in_background env --default-signal=INT cat "mnt/$SLOW"
    eventually is_working
    assert_has "$(status working)" "$SLOW"
    put ingest/meanwhile "a b"
    assert_eq "$(table 1/bfs/a)" "vertex 1|a 0|b 1"
    kill -INT $!
    eventually has_ended $!
    eventually eval '! is_working'

    in_background env --default-signal=INT bash -c 'trap : WINCH; read -r _ < "mnt/$SLOW"'
    eventually is_working
    kill -WINCH $!
    sleep 0.3
    is_working
    assert_eq "$(status evaluations)" 3
    kill -9 $!
    eventually eval '! is_working'
}

test_others_can_read_at_most() {
    ((EUID == 0)) || skip "only root can act as another user"
    chmod 755 .
    mount_pool pool mnt
    put ingest/a "1 2"
    assert_fails "Permission denied" as_nobody cat mnt/status
    unmount mnt
    mount_pool pool mnt -o allow_other
    sh_t 'umask 0; echo "2 3" > mnt/ingest/x.part; chmod 666 mnt/ingest/x.part'
    assert_eq "$(as_nobody cat mnt/snapshots/0/bfs/1)" $'vertex\t0\n1\t0\n2\t1'
    local path
    for path in ingest/x ingest/replace/x ingest/x.part control; do
        assert_fails "Permission denied" as_nobody bash -c "echo checkpoint > mnt/$path"
    done
    assert_fails "Permission denied" as_nobody mv -f mnt/ingest/x.part mnt/ingest/x
    assert_eq "$(status snapshots)" 1
}

test_a_read_only_mount_never_writes() {
    echo "1 2" | piefs ingest pool a
    cp -p pool before
    mount_pool pool mnt -o ro
    assert_eq "$(table all/bfs/1)" "vertex 0|1 0|2 1"
    assert_fails "Read-only" put ingest/b "2 3"
    assert_fails "Read-only" put control checkpoint
    unmount mnt
    cmp pool before
    [[ ! pool -nt before ]] || die "the pool was touched"
}

holds_no_deleted_pool() { ! grep -q 'pool (deleted)' "/proc/$1/maps"; }

test_a_follower_keeps_up_through_growth_checkpoints_and_forgets() {
    mount_pool pool mnt
    mount_pool pool copy -o ro
    local step follower
    follower=$(status pid copy)
    for step in 'put ingest/a "0 a"' big_graph "put control checkpoint" 'put ingest/b "- 0 a"' \
        'put control "forget 1"' 'put control "revert 1"'; do
        eval "$step"
        t cmp mnt/log copy/log
        t cmp {mnt,copy}/snapshots/all/bfs/0
    done
    assert_fails "No such file" t ls copy/snapshots/0
    put control "forget 3"
    eventually holds_no_deleted_pool "$follower"
}

run_tests "$@"
