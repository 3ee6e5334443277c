#!/usr/bin/env bash
# The scripts in examples/.
# shellcheck source=tests/support/lib.sh
. "$(dirname "$0")/../support/lib.sh"

# example NAME ARG...: runs it, and checks that it leaves no scratch folder and so no mount.
example() {
    local code=0
    mkdir -p tmp
    BUILD=$BUILD TMPDIR=$PWD/tmp t "$ROOT/examples/$1" "${@:2}" || code=$?
    assert_eq "$(ls -A tmp)" ""
    return "$code"
}

# Three weeks of messages, from Monday 6 May 2024.
write_log() {
    printf '%s\n' 'ann bob 2024-05-06' 'cy bob 2024-05-07' 'bob cy 2024-05-14' 'bob dee 2024-05-15' \
        'cy dee 2024-05-16' 'dee eve 2024-05-21' >log.txt
}

assert_story() {
    assert_has "$1" $'market\t7\t15\t15'
    assert_has "$1" $'island\t29\t37\tinf'
    assert_has "$1" $'2\t2\tharbour\t10'
}

test_quickstart_tells_its_story() {
    need_fuse
    example quickstart >said
    assert_has "$(<said)" '$ cat mnt/snapshots/0..2/sssp/depot'
    assert_story "$(<said)"
}

test_quickstart_does_without_fuse() {
    unshare -rm true || skip "no user namespaces"
    mkdir dev
    touch dev/null
    ln -s /proc/self/fd dev
    BUILD=$BUILD t unshare -rm sh -ec "mount --bind /dev/null dev/null; mount --rbind dev /dev
                                       '$ROOT/examples/quickstart'" >said
    assert_has "$(<said)" "no usable /dev/fuse"
    assert_has "$(<said)" '$ piefs cat graph.pool snapshots/0..2/sssp/depot'
    assert_story "$(<said)"
}

test_quickstart_takes_files_with_any_names() {
    need_fuse
    printf 'from,to\r\n"é/x.csv",b\r\n"é/x.csv",c\r\n' >"it's a=1.part"
    echo 'c d' >README
    example quickstart "it's a=1.part" README >said
    assert_has "$(<said)" $'d\tinf\t2'
}

test_quickstart_says_why_a_file_is_refused() {
    need_fuse
    printf 'a b 1\nb c far\n' >bad.txt
    assert_fails "line 2" example quickstart bad.txt
    assert_fails "missing.txt" example quickstart missing.txt
}

test_longer_route() {
    need_fuse
    printf '%s\n' '1 2' '2 3' '1 3' >mon
    printf '%s\n' '1 2' '2 3' >tue
    cp tue wed
    printf '%s\n' '1 2' >thu
    example longer-route 1 3 mon tue wed thu >said
    diff - said <<'END'
tue: from 1 hops to 2
  was: 1 3
  now: 1 2 3
thu: from 2 hops to inf
  was: 1 2 3
  now: none
END
}

test_weekly_messages() {
    need_fuse
    write_log
    example weekly-messages log.txt >said
    assert_eq "$(sed 's/T[^\t]*//' said | xargs)" \
        "time edges leader 2024-05-06 2 bob 2024-05-13 3 dee 2024-05-20 1 eve"
}

test_other_tools() {
    need_fuse
    need_command sqlite3
    need_command gnuplot
    "${PYTHON:-/usr/bin/python3}" -c 'import pandas' || skip "pandas is not installed"
    write_log
    example other-tools log.txt ann chart.svg >said
    assert_eq "$(grep -v : said | xargs)" "0 1 1 1 2 2 3 1 1 2 2 1"
    assert_has "$(<chart.svg)" "vertices reached"
}

test_many_sources() {
    need_fuse
    printf '%s\n' '1 2 1' '2 a/b 3' 'a/b 10 2' >graph.txt
    printf '%s\n' 10 2 a/b 1 | example many-sources graph.txt >said
    assert_eq "$(xargs <said)" "source reached mean 1 3 3.6666666666666665 2 2 4 10 0 NA a/b 1 2"
}

run_tests "$@"
