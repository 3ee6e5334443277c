/* Bitmaps as arrays of 64-bit words, lowest bit first. */
#pragma once

#include "util/memory.h"

static inline size_t bitmap_words(uint64_t bits)
{
    return divide_up(bits, 64);
}

/* All clear. Free it with mem_free(). */
static inline uint64_t *bitmap_new(struct task *task, uint64_t bits)
{
    return mem_zalloc(task, bitmap_words(bits), sizeof(uint64_t));
}

static inline uint64_t bit_mask(uint64_t bit)
{
    return UINT64_C(1) << (bit % 64);
}

static inline bool bit_test(const uint64_t *bitmap, uint64_t bit)
{
    return bitmap[bit / 64] >> (bit % 64) & 1;
}

/* The bits from `at` on. The first `count` of them exist, at least one; the rest mean nothing. */
static inline uint64_t bits_from(const uint64_t *bitmap, uint64_t at, unsigned count)
{
    return bitmap[at / 64] >> at % 64 | bitmap[(at + count - 1) / 64] << 1 << (63 - at % 64);
}

static inline void bit_set(uint64_t *bitmap, uint64_t bit)
{
    bitmap[bit / 64] |= bit_mask(bit);
}

static inline void bit_clear(uint64_t *bitmap, uint64_t bit)
{
    bitmap[bit / 64] &= ~bit_mask(bit);
}

static inline void bit_flip(uint64_t *bitmap, uint64_t bit)
{
    bitmap[bit / 64] ^= bit_mask(bit);
}

/* Sets a bit that other threads may set too; true for the one that set it first. */
static inline bool bit_claim(uint64_t *bitmap, uint64_t bit)
{
    uint64_t *word = &bitmap[bit / 64], mask = bit_mask(bit);
    return !(__atomic_load_n(word, __ATOMIC_RELAXED) & mask) &&
           !(__atomic_fetch_or(word, mask, __ATOMIC_RELAXED) & mask);
}

/* For a bit that tells other threads that something is ready: they see what came before it. */
static inline void bit_publish(uint64_t *bitmap, uint64_t bit)
{
    uint64_t *word = &bitmap[bit / 64];
    __atomic_fetch_or(word, bit_mask(bit), __ATOMIC_RELEASE);
}

static inline bool bit_acquire(const uint64_t *bitmap, uint64_t bit)
{
    return __atomic_load_n(&bitmap[bit / 64], __ATOMIC_ACQUIRE) & bit_mask(bit);
}

static inline unsigned lowest_bit(uint64_t word)
{
    return (unsigned)__builtin_ctzll(word);
}

/* Compilers make this one instruction where there is one. Elsewhere the builtin would be a call. */
static inline unsigned count_bits(uint64_t word)
{
    word -= word >> 1 & 0x5555555555555555;
    word = (word & 0x3333333333333333) + (word >> 2 & 0x3333333333333333);
    word = (word + (word >> 4)) & 0x0f0f0f0f0f0f0f0f;
    return (unsigned)(word * 0x0101010101010101 >> 56);
}
