/* A column of whole numbers below 2^31, with UINT32_MAX for a row that has none. */
#pragma once

#include "render/tables/sweep.h"

struct whole_totals {
    uint64_t sum;
    uint32_t reached, min, max; /* the last two mean nothing if none is reached */
};

struct whole_totals wholes_total(const uint32_t *wholes, size_t count);

/*
 * Takes these entries of a sparse step whose blank is infinity; wholes[0] is the row `first`. False
 * at a value that does not fit, having taken the ones before it.
 */
bool wholes_change(uint32_t *wholes, uint32_t first, const struct series_step *step,
                   struct range entries);
