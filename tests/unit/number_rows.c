/* Rows of numbers, and rows that nearly are, make the same graph by the fast path as without it. */
#include "support/feed.h"

#include <string.h>

#define SURVEYED 1100        /* rows, which settle how the file is read */
#define ODD_WEIGHTS_END 5000 /* after one, fast_rows.c reads a few hundred rows */
#define PLAIN_ROWS 5800
#define ROWS 6000

static void add_number(struct text *text, uint64_t *seed, bool is_plain)
{
    static const char *const odd[] = {"0",   "00", "07", "99999999", "100000000", "2147483648",
                                      "1.5", "-3", "/",  ":",        "1e3"};
    static const uint32_t ends[] = {10, 100, 1000, 100000, 100000000};
    if (!is_plain && !random_below(seed, 40))
        text_puts(text, odd[random_below(seed, COUNT_OF(odd))]);
    else
        text_printf(text, "%u", random_below(seed, ends[random_below(seed, COUNT_OF(ends))]));
}

/* The first name that is no number leaves all later rows to fast_rows.c, so such names come last.
 */
static void add_end(struct text *text, uint64_t *seed, int row, bool is_padded)
{
    if (row == PLAIN_ROWS && is_padded)
        text_puts(text, "05");
    else
        add_number(text, seed, row <= PLAIN_ROWS);
}

static struct text make_file(uint64_t seed, char separator, const char *line_end, bool has_signs)
{
    struct text text = {.task = task};
    bool pads_target = seed % 2;
    for (int row = 0; row < ROWS; row++) {
        uint32_t sign = has_signs ? random_below(&seed, 4) : 2;
        if (sign < 2)
            text_printf(&text, "%c%c", "+-"[sign], separator);
        add_end(&text, &seed, row, !pads_target);
        text_printf(&text, "%c", separator);
        add_end(&text, &seed, row, pads_target);
        if (sign != 1 && (row < SURVEYED || random_below(&seed, 20))) {
            text_printf(&text, "%c", separator);
            add_number(&text, &seed, row < SURVEYED || row > ODD_WEIGHTS_END);
        }
        text_puts(&text, line_end);
    }
    return text;
}

START_TEST(the_fast_path_changes_nothing)
{
    static const char *const line_ends[] = {"\n", "\r\n"};
    struct text file = make_file((uint64_t)_i, " \t,"[_i % 3], line_ends[_i / 3 % 2], _i >= 6);
    char *graphs[2];
    for (int slow = 0; slow < 2; slow++) { /* missing= has a say in each row, and so is slow */
        struct graph *graph = fresh_graph(false);
        struct outcome outcome = feed(graph, slow ? "invalid=skip,missing=gone" : "invalid=skip",
                                      (struct name){file.bytes, file.size}, 20000, NULL);
        ck_assert_msg(!outcome.status, "%s", outcome.said);
        graphs[slow] = spell_graph(graph, false);
        graph_close(graph);
    }
    ck_assert_uint_gt(strlen(graphs[0]), (size_t)ROWS * 4);
    ck_assert(!strcmp(graphs[0], graphs[1]));
    mem_free(graphs[0]);
    mem_free(graphs[1]);
    mem_free(file.bytes);
}
END_TEST

TEST_SUITE(number_rows)
{
    tcase_add_loop_test(tests, the_fast_path_changes_nothing, 0, 8);
}
