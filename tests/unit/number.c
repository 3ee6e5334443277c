#include "util/number.h"
#include "support/support.h"

#include <float.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char *formatted(double value)
{
    static char text[NUMBER_SIZE];
    text[number_format(text, value)] = '\0';
    return text;
}

START_TEST(numbers_are_spelt_as_python_spells_them)
{
    static const struct {
        double value;
        const char *text;
    } cases[] = {
        {0, "0"},
        {-0.0, "0"},
        {-7, "-7"},
        {2.5, "2.5"},
        {0.1 + 0.2, "0.30000000000000004"},
        {0.0001, "0.0001"},
        {-0.00012345678901234567, "-0.00012345678901234567"},
        {0.00001, "1e-05"},
        {1.5e-7, "1.5e-07"},
        {0x1p53 - 1, "9007199254740991"},
        {0x1p53, "9007199254740992.0"},
        {9.5e15, "9500000000000000.0"},
        {0x1p52 - 0.5, "4503599627370495.5"},
        {1e16, "1e+16"},
        {1e23, "1e+23"},
        {-DBL_MAX, "-1.7976931348623157e+308"},
        {DBL_MIN, "2.2250738585072014e-308"},
        {DBL_TRUE_MIN, "5e-324"},
        {0x1p-44, "5.684341886080802e-14"},
        {INFINITY, "inf"},
        {-INFINITY, "-inf"},
        {NAN, "nan"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        ck_assert_str_eq(formatted(cases[i].value), cases[i].text);
}
END_TEST

static int significant_digits(const char *text)
{
    int count = 0, zeros = 0;
    for (; *text && *text != 'e'; text++) {
        if (*text >= '1' && *text <= '9') {
            count += zeros + 1;
            zeros = 0;
        }
        zeros += *text == '0' && count;
    }
    return count;
}

/* It reads back, no shorter rounding does, and the nearest decimal of its length is no better. */
static bool is_shortest(double value)
{
    const char *text = formatted(value);
    int digits = significant_digits(text);
    char shorter[40], nearest[40];
    snprintf(shorter, sizeof shorter, "%.*e", GREATER(digits - 2, 0), value);
    snprintf(nearest, sizeof nearest, "%.*e", digits - 1, value);
    return strtod(text, NULL) == value && (digits == 1 || strtod(shorter, NULL) != value) &&
           (strtod(nearest, NULL) != value || strtold(nearest, NULL) == strtold(text, NULL));
}

START_TEST(fractions_are_the_shortest_that_read_back)
{
    uint64_t seed = 1;
    size_t wrong = 0;
    for (int exponent = -1073; exponent <= 1023; exponent++) {
        double power = ldexp(1, exponent);
        wrong += !is_shortest(power) + !is_shortest(nextafter(power, INFINITY));
        wrong += !is_shortest(nextafter(power, 0));
    }
    for (int i = 0; i < 30000; i++) {
        uint64_t bits = random_next(&seed);
        double any;
        memcpy(&any, &bits, sizeof any);
        wrong += isfinite(any) && !is_shortest(any);
        wrong += !is_shortest((1 + random_below(&seed, 1000000)) / pow(10, i % 12));
        wrong += !is_shortest(ldexp((double)(bits | 1), -64 - i % 40 + 20));
    }
    ck_assert_uint_eq(wrong, 0);
}
END_TEST

START_TEST(whole_numbers_match_printf)
{
    uint64_t seed = 2, ten = 1;
    size_t wrong = 0;
    for (int i = 0; i < 50000; i++) {
        uint64_t value = i < 40 ? ten - (uint64_t)(i % 2) : random_next(&seed) >> i % 64;
        ten *= i % 2 ? 10 : 1;
        char ours[NUMBER_SIZE], theirs[NUMBER_SIZE];
        ours[number_format_whole(ours, value)] = '\0';
        snprintf(theirs, sizeof theirs, "%" PRIu64, value);
        wrong += strcmp(ours, theirs) != 0;
        double real = i % 3 ? (double)value : -(double)value;
        wrong += number_length(real) != strlen(formatted(real));
    }
    ck_assert_uint_eq(wrong, 0);
}
END_TEST

TEST_SUITE(number)
{
    tcase_add_test(tests, numbers_are_spelt_as_python_spells_them);
    tcase_add_test(tests, fractions_are_the_shortest_that_read_back);
    tcase_add_test(tests, whole_numbers_match_printf);
}
