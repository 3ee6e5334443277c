/* Makes the system refuse the library, through calls that the linker wraps. Syncs do nothing. */
#pragma once

#include "util/base.h"

enum fault {
    FAULT_MEMORY, /* malloc() and its kin, mmap(), pthread_create() */
    FAULT_SYNC,   /* pmem_msync(), fsync() */
    FAULT_SPACE,  /* posix_fallocate() */
};

/* Lets `spared` calls of that kind pass, and fails the next; if `lasting`, all later ones too. */
void faults_arm(enum fault kind, long spared, bool lasting);

/* Returns whether any call was failed. Do this before Check's macros, which allocate. */
bool faults_disarm(void);

/* The bytes that were still in their budgets when those were freed. */
size_t faults_leaked(void);
