#!/bin/bash
# A mount under many clients at once, and over a long time. ROUNDS=1000 makes the soak a long one.
# shellcheck source=tests/support/mounts.sh
source "$(dirname "$0")/../support/mounts.sh"

# Each batch adds three edges from the hub, to vertices that tell its writer and its round.
test_8_writers_and_32_readers_never_mix() {
    mount_pool pool mnt
    put ingest/hub "+ hub"
    python <<'SCRIPT'
import os, sys, traceback
WRITERS, READERS, ROUNDS = 8, 32, 20

def write(writer):
    for turn in range(ROUNDS):
        file = os.open("mnt/ingest/shared", os.O_WRONLY | os.O_CREAT | os.O_TRUNC)
        for edge in range(3):
            os.write(file, f"hub {writer}:{turn}".encode())
            os.write(file, f":{edge}\n".encode())
        os.close(file)
        assert os.path.exists(f"mnt/snapshots/latest/bfs/{writer}:{turn}:2.explain")

def read(_):
    for _ in range(ROUNDS // 2):
        with open("mnt/snapshots/latest/bfs/hub", "rb", buffering=0) as file:
            rows = b"".join(iter(lambda: file.read(700), b"")).splitlines()
        assert len(rows) == 2 + 3 * int(rows[0].split()[1])

def start(work, number):
    if os.fork() == 0:
        try:
            work(number)
            os._exit(0)
        except BaseException:
            traceback.print_exc()
            os._exit(1)

for number in range(READERS):
    start(read, number)
    if number < WRITERS:
        start(write, number)
assert all([os.wait()[1] == 0 for _ in range(WRITERS + READERS)])

batches = {}
for row in open("mnt/snapshots/all/edges/all").readlines()[1:]:
    _, target, _, first, _ = row.split()
    batches.setdefault(first, []).append(target.rsplit(":", 1)[0])
assert len(batches) == WRITERS * ROUNDS
assert all(len(edges) == 3 and len(set(edges)) == 1 for edges in batches.values())
SCRIPT
    assert_eq "$(t cat mnt/errors)" ""
    piefs check pool
}

test_memory_and_descriptors_stay_level() {
    mount_pool pool mnt -o memory=16M
    edges 4000 >base
    t cp base mnt/ingest/
    TIMEOUT=3600 python <<'SCRIPT'
import contextlib, os
def status(key):
    return int(dict(line.split("\t") for line in open("mnt/status"))[key])

def write(path, text):
    with contextlib.suppress(OSError), open(f"mnt/{path}", "w") as file:
        file.write(text)

def soak(rounds):
    for _ in range(rounds):
        for source in range(20):
            write("ingest/x", f"- {source} 1\n{source} 1 {source}\n")
            write("ingest/bad", "-4 7\n")
            write("ingest/x.part", "- 0 1\n")
            os.rename("mnt/ingest/x.part", "mnt/ingest/x")
            assert open(f"mnt/snapshots/latest~1../sssp/{source}").read()
        write("control", "forget latest\n")
    return status("memory_used"), len(os.listdir(f"/proc/{status('pid')}/fd"))

early, late = soak(2), soak(int(os.environ.get("ROUNDS", 8)))
assert late[0] < early[0] + 16384 and late[1] <= early[1] + 2, (early, late)
SCRIPT
}

run_tests "$@"
