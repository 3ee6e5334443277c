#include "util/barrier.h"

#include <limits.h>
#include <linux/futex.h>
#include <omp.h>
#include <sys/syscall.h>
#include <unistd.h>

#define SPINS 4000 /* about what it costs to sleep and be woken */

static void relax_processor(void)
{
#ifdef __x86_64__
    __builtin_ia32_pause();
#endif
}

void barrier_init(struct barrier *barrier, int team)
{
    /* With more threads than processors, the one awaited is seldom running. */
    *barrier = (struct barrier){.spins = team > 1 && team <= omp_get_num_procs() ? SPINS : 0};
}

void barrier_wait(struct barrier *barrier, int team)
{
    unsigned round = barrier->round;
    if (++barrier->arrived == team) {
        barrier->arrived = 0;
        barrier->round++;
        if (barrier->sleepers)
            syscall(SYS_futex, &barrier->round, FUTEX_WAKE_PRIVATE, INT_MAX, NULL, NULL, 0);
        return;
    }
    for (int spin = 0; spin < barrier->spins; spin++) {
        if (barrier->round != round)
            return;
        relax_processor();
    }
    /* The kernel compares the round again, so a wake-up cannot be missed. */
    barrier->sleepers++;
    while (barrier->round == round)
        syscall(SYS_futex, &barrier->round, FUTEX_WAIT_PRIVATE, round, NULL, NULL, 0);
    barrier->sleepers--;
}
