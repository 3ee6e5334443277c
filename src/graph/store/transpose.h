/* Reversing every arc of a CSR. */
#pragma once

#include "graph/store/csr.h"
#include "util/task.h"

/* A CSR that is being written. */
struct csr_arrays {
    edge_position *offsets;
    vertex_id *targets;
    void *weights;
};

/* `scratch` has 16 bytes for each arc. The new offsets may take the place of the old. */
int csr_transpose(struct task *task, const struct csr *csr, void *scratch, struct csr_arrays out);
