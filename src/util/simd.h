/* Which vector instructions to use, decided at run time so that one binary serves every machine. */
#pragma once

#include <stdlib.h>
#include <string.h>

enum simd {
    SIMD_PORTABLE,
    SIMD_AVX2,
    SIMD_AVX512,
};

#ifdef __x86_64__
#define HAS_X86_SIMD 1
#define TARGET_AVX2 __attribute__((target("avx2,bmi,bmi2,popcnt")))
#define TARGET_AVX512 __attribute__((target("avx512f,avx512dq,avx512bw,avx512vl,bmi,bmi2,popcnt")))
#endif

static inline const char *simd_name(enum simd simd)
{
    return simd == SIMD_AVX512 ? "avx512" : simd == SIMD_AVX2 ? "avx2" : "portable";
}

/* The widest that the processor has, unless PIEFS_SIMD names a narrower one. */
static inline enum simd simd_choose(void)
{
    enum simd widest = SIMD_PORTABLE;
#ifdef HAS_X86_SIMD
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2"))
        widest = SIMD_AVX2;
    if (widest == SIMD_AVX2 && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl"))
        widest = SIMD_AVX512;
#endif
    const char *wanted = getenv("PIEFS_SIMD");
    for (enum simd simd = SIMD_PORTABLE; wanted && simd < widest; simd++) {
        if (strcmp(wanted, simd_name(simd)) == 0)
            return simd;
    }
    return widest;
}

/* Defines `static void name(type)`, which runs the always-inline `kernel` as simd_choose() says. */
#ifdef HAS_X86_SIMD
#define SIMD_DISPATCH(name, kernel, type)                                \
    TARGET_AVX2 static void name##_avx2(type argument)                   \
    {                                                                    \
        kernel(argument);                                                \
    }                                                                    \
    TARGET_AVX512 static void name##_avx512(type argument)               \
    {                                                                    \
        kernel(argument);                                                \
    }                                                                    \
    static void name(type argument)                                      \
    {                                                                    \
        enum simd simd = simd_choose();                                  \
        if (simd == SIMD_PORTABLE)                                       \
            kernel(argument);                                            \
        else                                                             \
            (simd == SIMD_AVX2 ? name##_avx2 : name##_avx512)(argument); \
    }
#else
#define SIMD_DISPATCH(name, kernel, type) \
    static void name(type argument)       \
    {                                     \
        kernel(argument);                 \
    }
#endif
