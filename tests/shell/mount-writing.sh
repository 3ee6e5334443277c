#!/bin/bash
# Writing to a mount: from open to last close is one batch, which lands whole or not at all.
# shellcheck disable=SC2016 # The quoted scripts are expanded by the shell that runs them.
# shellcheck source=tests/support/mounts.sh
source "$(dirname "$0")/../support/mounts.sh"

test_each_shell_idiom_makes_one_snapshot() {
    mount_pool pool mnt
    echo "a1 a2" >a && echo "b1 b2" >b && echo "c1 c2" >c && echo "d1 d2" >d
    cat >idioms <<'SCRIPT'
set -e
echo "1 2" > mnt/ingest/echo
echo "2 3" >> mnt/ingest/echo
{ printf '3 '; /bin/true; printf '4\n4 5'; } > mnt/ingest/printf
cat a b > mnt/ingest/cat
cp -p c mnt/ingest/
echo "5 6" | tee mnt/ingest/tee > /dev/null
{ echo "6 7"; /bin/echo "7 8"; (echo "8 9"); } > mnt/ingest/group
for i in 10 11 12 13; do /bin/echo "$i 0"; done > mnt/ingest/loop
exec 3> mnt/ingest/exec
echo "14 0" >&3
echo "20 0" > mnt/ingest/exec
/bin/echo "15 0" >&3
exec 3>&-
{ echo "16 0"; echo "17 0" > /dev/stdout; echo "18 0"; } > mnt/ingest/stdout
mv d mnt/ingest/
: > mnt/ingest/nothing
touch mnt/ingest/nothing
SCRIPT
    t "${1:-bash}" idioms
    assert_eq "$(batches)" \
        "echo:1 echo:1 printf:2 cat:2 c:1 tee:1 group:3 loop:4 exec:1 exec:2 stdout:3 d:1"
    assert_eq "$(t ls -A mnt/ingest | LC_ALL=C sort | xargs)" "README remove replace"
    assert_eq "$(t cat mnt/errors)" ""
}

test_the_idioms_work_in_a_posix_shell() { test_each_shell_idiom_makes_one_snapshot sh; }

test_a_snapshot_is_visible_when_close_returns() {
    mount_pool pool mnt
    python <<'SCRIPT'
import os
for i in range(100):
    with open("mnt/ingest/x", "w") as file:
        file.write(f"{i} {i + 1}\n")
    assert os.readlink("mnt/snapshots/latest") == str(i)
SCRIPT
}

test_a_child_that_outlives_the_opener_adds_to_the_batch() {
    mount_pool pool mnt
    mkfifo go
    sh_t '{ echo "1 2"; (read -r _ < go; echo "2 3") & } > mnt/ingest/late'
    assert_eq "$(status snapshots)" 0
    sh_t 'echo > go'
    eventually status_is snapshots 1
    assert_eq "$(batches)" late:2
}

test_folders_change_how_a_file_is_read() {
    mount_pool pool mnt
    put ingest/at=2024-05-01/base "a b" "b c" "c d"
    put ingest/remove/at=2024-05-02/less "c d"
    put ingest/replace/at=2024-05-03/all "a b 5"
    assert_eq "$(table all/sssp/a)" "vertex 0 1 2|a 0 0 0|b 1 1 5|c 2 2 inf|d 3 inf inf"
    assert_fails "Invalid argument" put ingest/colour=red/x "a b"
    assert_has "$(t tail -n 1 mnt/errors)" colour
}

test_a_bad_line_fails_its_write_and_drops_the_batch() {
    mount_pool pool mnt
    assert_fails "Invalid argument" sh_t '{ echo "1 2"; echo "2 3 heavy" || exit; } > mnt/ingest/bad'
    assert_has "$(t cat mnt/errors)" $'\tEINVAL\tingest/bad\t'
    assert_has "$(t cat mnt/errors)" "line 2"
    { edges 40000 && printf -- '-4 7'; } >late.txt
    assert_fails "Invalid argument" t cp late.txt mnt/ingest/
    assert_has "$(t tail -n 1 mnt/errors)" "line 40001"
    assert_eq "$(t grep -c '' mnt/errors)" 2
    put ingest/bad "1 2"
    assert_eq "$(batches)" bad:1
}

test_a_killed_opener_or_writer_drops_the_batch() {
    mount_pool pool mnt
    sh_t 'exec 3> mnt/ingest/opener; echo "1 2" >&3; kill -9 $$' || true
    sh_t '{ echo "1 2"; sh -c "echo 2 3; kill \$\$"; echo "3 4"; } > mnt/ingest/writer' || true
    t setsid -w bash -c '{ echo "1 2"; sh -c "kill 0"; } > mnt/ingest/group' || true
    eventually eval '! is_working'
    assert_eq "$(status snapshots)" 0
    assert_eq "$(t grep 'died of signal' mnt/errors | cut -f 3 | xargs)" \
        "ingest/opener ingest/writer ingest/group"
}

test_other_deaths_and_caught_signals_mean_nothing() {
    mount_pool pool mnt
    sh_t 'exec 3> mnt/ingest/pipe; echo "1 2" >&3; yes | head -n 1; echo "2 3" >&3'
    sh_t 'trap "exit 1" TERM; { echo "3 4"; kill $$; } > mnt/ingest/caught' || true
    sh_t '{ echo "4 5"; sh -c "echo 5 6; exec >&-; kill \$\$"; echo "6 7"; } > mnt/ingest/closed'
    assert_eq "$(batches)" "pipe:2 caught:1 closed:3"
}

test_a_writer_that_seeks_is_refused() {
    mount_pool pool mnt
    echo "1 2" >edge
    assert_fails "Invalid argument" t dd if=edge of=mnt/ingest/x bs=4 seek=1 conv=notrunc
    assert_has "$(t cat mnt/errors)" NAME.part
    assert_eq "$(status snapshots)" 0
}

test_a_staged_file_is_ordinary_until_it_is_renamed() {
    mount_pool pool mnt
    sh_t 'cd mnt/ingest; echo junk > a.part; echo "1 2" > a.part; echo "2 3" >> a.part
          echo "8 9" > .b; mv a.part .b; touch c.part; rm c.part'
    assert_eq "$(t cat mnt/ingest/.b)" $'1 2\n2 3'
    assert_eq "$(t ls -A mnt/ingest | LC_ALL=C sort | xargs)" ".b README remove replace"
    assert_eq "$(status snapshots)" 0
    t mv mnt/ingest/.b mnt/ingest/at=2024-05-01/both
    assert_has "$(t cat mnt/log)" $'0\t2024-05-01T00:00:00Z\tboth\t3\t2\t'

    put ingest/bad.part "1 2 3" "2 3 heavy"
    assert_fails "Bad message" t mv mnt/ingest/bad.part mnt/ingest/bad
    assert_eq "$(t tail -n 1 mnt/ingest/bad.part)" "2 3 heavy"
    assert_fails "not permitted" t mv mnt/ingest/bad.part mnt/ingest/README
    unmount mnt
    mount_pool pool mnt
    assert_eq "$(t ls -A mnt/ingest | LC_ALL=C sort | xargs)" "README remove replace"
}

test_rsync_commits_each_file() {
    need_command rsync
    mount_pool pool mnt
    mkdir days && echo "1 2" >days/mon && edges 40000 >days/tue
    t rsync -a days/ mnt/ingest/
    assert_eq "$(batches)" "mon:1 tue:40000"
}

test_a_writer_that_stays_open_makes_snapshots_by_the_clock() {
    mount_pool pool mnt
    mkfifo feed
    in_background bash -c 'exec cat feed > mnt/ingest/every=1s/live'
    exec 4>feed
    echo "1 2" >&4
    eventually status_is snapshots 1
    echo "2 3" >&4
    exec 4>&-
    wait $!
    assert_eq "$(batches)" "live:1 live:1"
}

test_a_daemon_that_cannot_see_its_writers_commits_after_the_close() {
    need_fuse
    unshare -pf true 2>/dev/null || skip "cannot make a PID namespace"
    mkdir mnt
    at_exit "t fusermount3 -uzq mnt"
    in_background unshare -pf piefs -f pool mnt
    eventually test -e mnt/status
    sh_t 'for i in 0 1 2 3 4 5 6 7 8 9; do
              { echo "$i a"; /bin/echo "$i b"; } > mnt/ingest/$i
              test -e mnt/snapshots/$i || exit
          done'
    assert_eq "$(batches)" "0:2 1:2 2:2 3:2 4:2 5:2 6:2 7:2 8:2 9:2"
    sh_t 'echo "last one" > mnt/ingest/last; exec fusermount3 -u mnt'
    wait $!
    assert_has "$(piefs check pool)" 0..10
}

test_control_takes_commands() {
    mount_pool pool mnt
    put ingest/a "1 2"
    put ingest/b "2 3"
    put control checkpoint "revert 0"
    sh_t '{ printf "forget 0"; /bin/true; printf 1; } > mnt/control'
    assert_eq "$(table all/bfs/1)" "vertex 1 2|1 0 0|2 1 1|3 2 inf"
    assert_fails "Invalid argument" put control "forget everything"
    assert_fails "No such file" put control "revert 0"
    assert_eq "$(t cut -f 2,3 mnt/errors | xargs)" "EINVAL control ENOENT control"
}

run_tests "$@"
