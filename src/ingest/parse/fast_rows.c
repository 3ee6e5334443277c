/*
 * The fast path: rows of plain names and numbers with one separator between them, read in one pass
 * and eight digits at a time. It gives up on a row at the first byte that it does not expect and
 * leaves that row to rows.c, so it need know only what is valid, and never what is wrong.
 */
#include "ingest/parse/number_rows.h"

#define ONES UINT64_C(0x0101010101010101)
#define HIGHS (0x80 * ONES)
#define ROWS_AT_ONCE 256

static void plan_signs(struct fast_rows *fast, const struct schema *schema)
{
    if (schema->format->rows.has_mark) {
        fast->needs_sign = true;
        fast->adds = schema->declared.mark;
        fast->deletes = schema->format->rows.has_op ? 'd' : 0;
    } else if (schema->guessed) {
        fast->adds = '+';
        fast->deletes = '-';
    }
}

/* Keeps to the widths at which the columns stay where they are. False if they do not suit. */
static bool plan_columns(struct fast_rows *fast, const struct reader *reader)
{
    const struct schema *schema = &reader->schema;
    bool stepped = period_is_set(reader->options->rules.step);
    int column[ROLE_COUNT], first = fast->needs_sign;
    int width = stepped ? (int)reader->column_width - first : 3 + reader->first.has_time;
    schema_columns(schema, reader->options, (size_t)first + (size_t)width, column);
    fast->weight_place = column[ROLE_WEIGHT] - first;
    fast->time_place = stepped ? column[ROLE_TIME] - first : NO_COLUMN;
    fast->least_width = GREATER(2, fast->time_place + 1);
    if (schema->needs_weight)
        fast->least_width = GREATER(fast->least_width, fast->weight_place + 1);
    fast->most_width = schema->width ? (int)schema->width - first : COLUMNS_MAX - 1;
    if (schema->header_width)
        fast->most_width = (int)schema->header_width - first;
    if (schema->guessed) {
        fast->least_width = stepped ? width : 2;
        fast->most_width = width;
    }
    return column[ROLE_SRC] == first && column[ROLE_DST] == first + 1 &&
           column[ROLE_OP] == (schema->format->rows.has_op ? 0 : NO_COLUMN) &&
           (column[ROLE_WEIGHT] == NO_COLUMN || fast->weight_place >= 2) &&
           (!stepped || (fast->time_place >= 2 && fast->time_place != fast->weight_place));
}

/* Whether an option has a say in each row. */
static bool has_rules_for_rows(const struct options *options)
{
    return options->condition_count || options->missing[0] || options->bipartite == ANSWER_YES ||
           options_use_column(options, ROLE_END) || options_use_column(options, ROLE_BACK);
}

void fast_rows_plan(struct reader *reader)
{
    const struct schema *schema = &reader->schema;
    const struct declaration *declared = &schema->declared;
    struct fast_rows *fast = &reader->fast;
    if (declared->bipartite || declared->skew || schema->format->rows.lists_vertices ||
        schema->format->rows.has_attributes || (schema->guessed && schema->header_line) ||
        schema->clock_column != NO_COLUMN || reader->split_time >= 0 || reader->frame.has_rule ||
        has_rules_for_rows(reader->options))
        return;
    fast->separator = schema->dialect.separator;
    fast->lowest = dialect_is_blank(schema->dialect) ? '!' : ' ';
    fast->skips_text = !schema->guessed && !declared->minus_deletes;
    fast->least = declared->vertices[0] != UNDECLARED;
    for (int side = 0; side < 2; side++)
        fast->most[side] = (uint32_t)LESSER(declared->vertices[side], TOKEN_TEXT - 1);
    plan_signs(fast, schema);
    fast->open = plan_columns(fast, reader);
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

/* The cell up to the separator, a quote or a byte that is not plain. Empty if it is padded. */
ALWAYS_INLINE struct name take_plain(const char *begin, const struct fast_rows *fast)
{
    for (const char *at = begin;; at += 8) {
        uint64_t bytes = load(at);
        uint64_t marks = (bytes - (unsigned char)fast->lowest * ONES) | bytes | (bytes + ONES) |
                         equal_bytes(bytes, fast->separator) | equal_bytes(bytes, '"');
        if (marks & HIGHS) {
            at += bytes_before(marks & HIGHS);
            return text_between(begin, *begin == ' ' || (at > begin && at[-1] == ' ') ? begin : at);
        }
    }
}

ALWAYS_INLINE bool ends_cell(char c, const struct fast_rows *fast)
{
    return c == fast->separator || is_line_end(c);
}

/* Each of these returns where its cell ends, or NULL if the fast path cannot read it. */
ALWAYS_INLINE const char *take_end(const char *at, const struct fast_rows *fast, int side,
                                   bool textual, struct endpoint *end)
{
    uint64_t value;
    const char *after = take_number(at, &value);
    *end = (struct endpoint){.token = (token)value};
    if (LIKELY(after > at && ends_cell(*after, fast) && (*at != '0' || after == at + 1) &&
               value >= fast->least && value <= fast->most[side]))
        return after;
    if (!textual)
        return NULL;
    *end = (struct endpoint){.name = take_plain(at, fast)};
    /* A first byte below the digits may be a sign or a comment's mark. */
    return end->name.size - 1 < NAME_BYTES_MAX && *at >= '0' ? at + end->name.size : NULL;
}

static const char *take_fraction(const struct reader *reader, const char *at, double *weight)
{
    struct name text = take_plain(at, &reader->fast);
    if (reader->schema.declared.minus_deletes || !weights_take_as_is(&reader->weights, text))
        return NULL;
    return decimal_read(text, weight) ? at + text.size : NULL;
}

ALWAYS_INLINE const char *take_weight(const struct reader *reader, const struct fast_rows *fast,
                                      const char *at, double *weight)
{
    uint64_t value;
    const char *after = take_number(at, &value);
    if (UNLIKELY(after == at || !ends_cell(*after, fast))) {
        double fraction = 0;
        after = take_fraction(reader, at, &fraction);
        *weight = fraction;
    } else {
        *weight = (double)(int64_t)value;
    }
    return after;
}

struct plain_row {
    struct endpoint source, target;
    bool deletes;
    double weight;
    struct name time;
};

ALWAYS_INLINE const char *take_other(const struct fast_rows *fast, const char *at, int place,
                                     struct plain_row *row)
{
    uint64_t value;
    struct name text = fast->skips_text || place == fast->time_place
                           ? take_plain(at, fast)
                           : text_between(at, take_number(at, &value));
    if (place == fast->time_place)
        row->time = text;
    return text.size ? at + text.size : NULL;
}

/* Returns the start of the next line. */
ALWAYS_INLINE const char *take_row(const struct reader *reader, const struct fast_rows *fast,
                                   const char *at, bool textual, struct plain_row *row)
{
    *row = (struct plain_row){.weight = 1};
    if (at[1] == fast->separator && *at && (*at == fast->adds || *at == fast->deletes)) {
        row->deletes = *at == fast->deletes;
        at += 2;
    } else if (fast->needs_sign) {
        return NULL;
    }
    at = take_end(at, fast, 0, textual, &row->source);
    if (!at || *at != fast->separator)
        return NULL;
    at = take_end(at + 1, fast, 1, textual, &row->target);
    int width = 2;
    for (; at && *at == fast->separator; width++)
        at = LIKELY(width == fast->weight_place) ? take_weight(reader, fast, at + 1, &row->weight)
                                                 : take_other(fast, at + 1, width, row);
    if (!at || !is_line_end(*at) || width < fast->least_width || width > fast->most_width)
        return NULL;
    return at + 1 + (*at == '\r' && at[1] == '\n');
}

static bool ends_equal(struct endpoint a, struct endpoint b)
{
    return a.name.bytes && b.name.bytes ? texts_equal(a.name, b.name)
                                        : a.name.bytes == b.name.bytes && a.token == b.token;
}

static bool begins_as_header(const struct reader *reader, struct name line)
{
    const struct text *header = &reader->sniffer.header;
    return header->size && line.size >= header->size && *line.bytes == *header->bytes &&
           !memcmp(line.bytes, header->bytes, header->size);
}

/* False for a bad time, which rows.c will find again. */
static bool read_time(struct reader *reader, struct name text, struct time_reading *time)
{
    if (!times_read(&reader->trial, &reader->times, text, reader->line + 1, time))
        return true;
    task_recover(&reader->trial);
    return false;
}

static int date_changes(struct reader *reader, size_t first, struct time_reading time)
{
    int status = 0;
    for (size_t i = first; i < reader->batch.count && !status; i++)
        status = times_accept(reader->task, &reader->times, &reader->batch, i, time, reader->line);
    return status;
}

/* Reads at most `most` rows. */
ALWAYS_INLINE int read_rows(struct reader *reader, const char **position, const char *end,
                            size_t most, bool textual, bool timed)
{
    const struct fast_rows fast = reader->fast;
    const bool mirrors = reader_mirrors(reader);
    const bool removes = reader->options->remove;
    const char *at = *position;
    int status = 0;
    for (; most && at < end && !status; most--) {
        struct plain_row row;
        struct time_reading time;
        const char *next = take_row(reader, &fast, at, textual, &row);
        if (!next || (textual && begins_as_header(reader, text_between(at, next))) ||
            (timed && !read_time(reader, row.time, &time)))
            break;
        size_t first = reader->batch.count;
        uint64_t word = removes || row.deletes ? DELETE_EDGE : word_of_weight(row.weight);
        changes_put(reader, row.source, row.target, word);
        if (UNLIKELY(mirrors) && !ends_equal(row.source, row.target))
            changes_put(reader, row.target, row.source, word);
        reader->line++;
        if (timed)
            status = date_changes(reader, first, time);
        at = next;
    }
    *position = at;
    return status;
}

/* The compiler makes one loop for each kind of file. */
static int read_some(struct reader *reader, const char **at, const char *end, size_t most,
                     bool textual)
{
    if (reader->batch.times)
        return read_rows(reader, at, end, most, textual, true);
    if (textual)
        return read_rows(reader, at, end, most, true, false);
    struct batch *batch = &reader->batch;
    size_t count =
        reader_mirrors(reader) || reader->options->remove
            ? 0
            : number_rows_read(&reader->fast, at, end, most, batch->changes + batch->count);
    batch->count += count;
    reader->line += count;
    return read_rows(reader, at, end, most - count, false, false);
}

int fast_rows_read(struct reader *reader, const char **at, const char *end)
{
    /* Until rows.c has seen a name it looks out for headers, and declared counts allow none. */
    bool textual =
        reader->textual_ends && !reader->fast.least && reader->options->names != NAMES_NUMBER;
    /* A mirrored row makes two changes, with two names each. */
    size_t names = reader_mirrors(reader) ? 4 : 2;
    for (bool more = !reader->after_open_quote; more;) {
        int status = reader->waiting.count > INTERN_GROUP * 3 / 4 ? changes_intern(reader) : 0;
        size_t waiting = reader->waiting.count;
        size_t most = textual ? (INTERN_GROUP - waiting) / names : ROWS_AT_ONCE;
        uint64_t line = reader->line;
        if (!status)
            status = batch_reserve(reader->task, &reader->batch, 2 * most);
        if (!status)
            status = read_some(reader, at, end, most, textual);
        if (status)
            return status;
        reader->textual_ends += reader->waiting.count - waiting;
        reader->rows += reader->line - line;
        more = reader->line - line == most;
    }
    return 0;
}
