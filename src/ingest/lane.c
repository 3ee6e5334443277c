/*
 * The fast lane: rows of plain names and numbers with one separator between them, read in one pass
 * and eight digits at a time. It gives up on a row at the first byte that it does not expect and
 * leaves that row to rows.c, so it need know only what is valid, and never what is wrong.
 */
#include "ingest/reader.h"

#define ONES UINT64_C(0x0101010101010101)
#define HIGHS (0x80 * ONES)
#define ROWS_AT_ONCE 256
#define WIDTH(cells) (1U << (cells))

static uint8_t allowed_widths(const struct reader *reader, bool weighted)
{
    const struct layout *layout = &reader->layout;
    unsigned widths = WIDTH(3);
    if (!layout->needs_weight)
        widths |= WIDTH(2);
    if (!layout->guessed || reader->first.has_time)
        widths |= WIDTH(4);
    if (layout->width)
        widths &= WIDTH(LESSER(layout->width - (layout->format == FORMAT_DIMACS), 4) + 1) - 1;
    return (uint8_t)(weighted || !layout->declared.minus_deletes ? widths : 0);
}

void lane_plan(struct reader *reader)
{
    const struct layout *layout = &reader->layout;
    const struct declaration *declared = &layout->declared;
    const struct options *options = reader->options;
    struct lane lane = {.separator = layout->dialect.separator};
    if (period_is_set(options->rules.step) || declared->bipartite || declared->skew ||
        layout->format == FORMAT_VERTICES || layout->format == FORMAT_NETWORKX ||
        (layout->guessed && layout->header_line) || reader->split_time >= 0)
        return;
    if (layout->format == FORMAT_DIMACS || layout->format == FORMAT_UPDATES) {
        lane.needs_sign = true;
        lane.adds = declared->mark;
        lane.deletes = layout->format == FORMAT_UPDATES ? 'd' : 0;
    } else if (layout->guessed) {
        lane.adds = '+';
        lane.deletes = '-';
    }
    int column[ROLE_COUNT], first = lane.needs_sign;
    layout_columns(layout, options, (size_t)first + 3, column);
    int fourth[ROLE_COUNT];
    layout_columns(layout, options, (size_t)first + 4, fourth);
    lane.weighted = column[ROLE_WEIGHT] == first + 2;
    lane.widths = allowed_widths(reader, lane.weighted);
    lane.least = declared->vertices[0] != UNDECLARED;
    for (int side = 0; side < 2; side++)
        lane.most[side] = (uint32_t)LESSER(declared->vertices[side], TOKEN_TEXT - 1);
    lane.open = column[ROLE_SRC] == first && column[ROLE_DST] == first + 1 &&
                (lane.weighted || column[ROLE_WEIGHT] == NO_COLUMN) &&
                fourth[ROLE_WEIGHT] == column[ROLE_WEIGHT] &&
                column[ROLE_OP] == (layout->format == FORMAT_UPDATES ? 0 : NO_COLUMN);
    reader->lane = lane;
}

ALWAYS_INLINE uint64_t load(const char *at)
{
    uint64_t bytes;
    memcpy(&bytes, at, sizeof bytes);
    return bytes;
}

/* How many of the eight bytes come before the first that has its high bit set in `marks`. */
ALWAYS_INLINE unsigned bytes_before(uint64_t marks)
{
    return marks ? (unsigned)__builtin_ctzll(marks) / 8 : 8;
}

/* Reads up to ten digits, and returns where they end: `at` itself if there are none. */
ALWAYS_INLINE const char *take_number(const char *at, uint64_t *value)
{
    uint64_t digits = load(at) ^ ('0' * ONES);
    unsigned count = bytes_before(((digits + 0x76 * ONES) | digits) & HIGHS);
    /* Each step joins neighbours: digits into pairs, pairs into fours, fours into the number. */
    digits <<= (64 - 8 * count) & 63;
    digits = (digits * (1 + (10 << 8)) >> 8) & 0x00ff00ff00ff00ff;
    digits = (digits * (1 + (100 << 16)) >> 16) & 0x0000ffff0000ffff;
    *value = digits * (1 + (UINT64_C(10000) << 32)) >> 32;
    for (; UNLIKELY(count >= 8) && count < 10 && is_digit(at[count]); count++)
        *value = *value * 10 + (uint64_t)(at[count] - '0');
    return at + count;
}

/* Marks the bytes that equal `byte`. Exact up to the first of them. */
ALWAYS_INLINE uint64_t equal_bytes(uint64_t bytes, char byte)
{
    bytes ^= (unsigned char)byte * ONES;
    return (bytes - ONES) & ~bytes;
}

/* The first byte that is the separator, a quote, a space or not printable ASCII. */
ALWAYS_INLINE const char *skip_plain(const char *at, char separator)
{
    for (;; at += 8) {
        uint64_t bytes = load(at);
        uint64_t marks = ((bytes - 0x21 * ONES) | bytes | (bytes + ONES) |
                          equal_bytes(bytes, separator) | equal_bytes(bytes, '"')) &
                         HIGHS;
        if (marks)
            return at + bytes_before(marks);
    }
}

ALWAYS_INLINE bool ends_cell(char c, const struct lane *lane)
{
    return c == lane->separator || is_line_end(c);
}

/* NULL if the lane cannot read it. */
ALWAYS_INLINE const char *take_end(const char *at, const struct lane *lane, int side, bool textual,
                                   struct end *end)
{
    uint64_t value;
    const char *after = take_number(at, &value);
    *end = (struct end){.token = (token)value};
    if (LIKELY(after > at && ends_cell(*after, lane) && (*at != '0' || after == at + 1) &&
               value >= lane->least && value <= lane->most[side]))
        return after;
    if (!textual)
        return NULL;
    after = skip_plain(at, lane->separator);
    *end = (struct end){.name = text_between(at, after)};
    /* A first byte below the digits may be a sign or a comment's mark. */
    return end->name.size - 1 < NAME_BYTES_MAX && *at >= '0' ? after : NULL;
}

static const char *take_fraction(struct reader *reader, const char *at, double *weight)
{
    const char *after = skip_plain(at, reader->lane.separator);
    struct name text = text_between(at, after);
    if (reader->layout.declared.minus_deletes || !weights_take_as_is(&reader->weights, text))
        return NULL;
    return decimal_read(text, weight) ? after : NULL;
}

struct plain_row {
    struct end source, target;
    uint64_t word;
};

/* Returns the start of the next line, or NULL if the row is not plain. */
ALWAYS_INLINE const char *take_row(struct reader *reader, const struct lane *lane, const char *at,
                                   bool textual, struct plain_row *row)
{
    bool deletes = false;
    if (at[1] == lane->separator && *at && (*at == lane->adds || *at == lane->deletes)) {
        deletes = *at == lane->deletes;
        at += 2;
    } else if (lane->needs_sign) {
        return NULL;
    }
    at = take_end(at, lane, 0, textual, &row->source);
    if (!at || *at != lane->separator || !(at = take_end(at + 1, lane, 1, textual, &row->target)))
        return NULL;

    unsigned width = 2;
    double weight = 1;
    if (*at == lane->separator) {
        uint64_t value;
        const char *after = take_number(++at, &value);
        weight = (double)(int64_t)value;
        if (UNLIKELY(after == at || !ends_cell(*after, lane)) &&
            !(after = take_fraction(reader, at, &weight)))
            return NULL;
        at = after;
        width = 3;
        if (UNLIKELY(*at == lane->separator)) {
            after = take_number(++at, &value);
            width = after > at ? 4 : 0;
            at = after;
        }
    }
    if (!is_line_end(*at) || !(lane->widths & WIDTH(width)))
        return NULL;
    row->word = deletes ? DELETE_EDGE : word_of_weight(lane->weighted ? weight : 1);
    return at + 1 + (*at == '\r' && at[1] == '\n');
}

static bool ends_equal(struct end a, struct end b)
{
    return a.name.bytes && b.name.bytes ? texts_equal(a.name, b.name)
                                        : a.name.bytes == b.name.bytes && a.token == b.token;
}

/* Returns the number of rows read, at most `most`. */
ALWAYS_INLINE size_t read_rows(struct reader *reader, const char **position, const char *end,
                               size_t most, bool textual)
{
    const struct lane lane = reader->lane;
    const bool mirrors = reader->layout.declared.symmetric && !reader->undirected;
    const bool removes = reader->options->remove;
    const size_t header_size = reader->opening.header.size;
    const char *at = *position;
    size_t rows = 0;
    for (; rows < most && at < end; rows++) {
        struct plain_row row;
        const char *next = take_row(reader, &lane, at, textual, &row);
        if (!next || (textual && header_size && (size_t)(next - at) >= header_size &&
                      !memcmp(at, reader->opening.header.bytes, header_size)))
            break;
        uint64_t word = removes ? DELETE_EDGE : row.word;
        changes_put(reader, row.source, row.target, word);
        if (UNLIKELY(mirrors) && !ends_equal(row.source, row.target))
            changes_put(reader, row.target, row.source, word);
        at = next;
    }
    *position = at;
    return rows;
}

int lane_read(struct reader *reader, const char **at, const char *end)
{
    /* Until rows.c has seen a name it looks out for headers, and declared counts allow none. */
    bool textual = reader->textual_ends && !reader->lane.least;
    if (reader->after_open_quote)
        return 0;
    for (;;) {
        int status = reader->waiting.count > LEXICON_GROUP * 3 / 4 ? changes_intern(reader) : 0;
        /* A mirrored row makes two changes, with two names each. */
        size_t most = textual ? (LEXICON_GROUP - reader->waiting.count) / 4 : ROWS_AT_ONCE;
        if (status || (status = batch_reserve(reader->task, &reader->batch, 2 * most)))
            return status;
        size_t waiting = reader->waiting.count;
        size_t rows = textual ? read_rows(reader, at, end, most, true)
                              : read_rows(reader, at, end, most, false);
        reader->textual_ends += reader->waiting.count - waiting;
        reader->rows += rows;
        reader->line += rows;
        if (rows < most)
            return 0;
    }
}
