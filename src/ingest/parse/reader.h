/*
 * A reader turns a file's text into changes. lines.c cuts lines, survey.c settles how the first of
 * them are read, records.c joins them into rows, rows.c reads any row, fast_rows.c reads the
 * commonest rows faster, and changes.c stores what they mean.
 */
#pragma once

#include "graph/batch/intern.h"
#include "graph/graph.h"
#include "ingest/detect/frame.h"
#include "ingest/detect/heading.h"
#include "ingest/values/times.h"
#include "ingest/values/weights.h"

#include <iconv.h>

#define LINE_BYTES_MAX ((size_t)1 << 20)

/* The rows that fast_rows.c may read: [sign] src dst [more cells]. Places count from src, as 0. */
struct fast_rows {
    bool open;
    char separator;
    char lowest;        /* the least byte of a plain cell: a space, unless spaces separate */
    char adds, deletes; /* the signs that may begin a row, or 0 */
    bool needs_sign;
    bool skips_text; /* an ignored cell may be more than digits */
    int weight_place, time_place;
    int least_width, most_width;
    uint32_t least, most[2]; /* of the numeric sources and targets */
};

/* Names that wait to be interned together. They point into the text being read. */
struct waiting {
    struct name names[INTERN_GROUP];
    size_t homes[INTERN_GROUP]; /* twice the change's index, plus 1 for its target */
    size_t count;
};

/* Something that happened in a batch, and where it first did. */
struct notice {
    uint64_t count, line;
    struct phrase first;
};

enum notice_kind {
    NOTICE_SKIPPED,
    NOTICE_LEGACY_NAME, /* one that Windows-1252 does not explain well */
    NOTICE_HASH_ROW,    /* a table's row that begins like a comment */
    NOTICE_WIDE_ROW,
    NOTICE_CLOSED_WAY, /* a negative weight beside back= */
    NOTICE_KINDS,
};

/* A warning that is complete as soon as it is noticed. */
struct remark {
    uint64_t line; /* 0 if it concerns none */
    struct phrase phrase;
};

#define REMARKS_MAX 24

struct first_row {
    uint64_t line; /* 0 until there is one */
    size_t width;
    bool has_time;
    bool is_textual, is_numeric; /* both its ends are */
    uint64_t size;               /* the count of rows, if this is really a size line; or 0 */
    bool is_narrow;              /* unlike the row after it */
};

struct survey {
    bool is_open;       /* the lines so far are kept, and may be read again */
    bool is_holding;    /* and have not been read */
    bool is_whole_file; /* it closed for want of more */
    size_t rows, runs;
    uint64_t lead;     /* the hash of the last row's first word */
    unsigned readings; /* how often the batch has been begun anew */

    bool contests_time;          /* another column may yet become the time */
    timestamp latest_first_time; /* that the first row could then have */

    struct evidence evidence; /* its profile stays only for a refusal */
    struct finding finding;
    struct likeness first_line;
    bool names_two_kinds; /* the header does, such as users and items */
};

struct reader {
    struct task *task;
    struct task trial; /* takes a row's failure, which invalid=skip may forgive */
    const struct options *options;
    struct batch batch;
    void *format_state; /* of a format that is not made of rows */

    uint64_t line;        /* the number of the last line taken */
    uint64_t fault_line;  /* the one that the failure concerns, or 0 */
    struct text partial;  /* a line whose end has not come */
    struct text record;   /* lines joined by a quoted cell that is still open */
    uint64_t record_line; /* where the last row began */
    struct frame frame;
    struct text
        tight_comments; /* the first with no space after their mark, each after its number */

    struct sniffer sniffer;
    struct survey survey;
    struct schema schema;
    struct fast_rows fast;
    struct cells *cells;
    int split_time;         /* where rows have a time with spaces in it, or -1 */
    int column[ROLE_COUNT]; /* as the last row had them */
    size_t column_width;    /* its number of cells */
    size_t spare_cells;
    struct weight_column weights;
    struct time_column times;
    struct waiting waiting;
    iconv_t legacy; /* from Windows-1252, once needed */

    uint64_t rows;          /* in the file, skipped ones too */
    uint64_t rows_left_out; /* by where= */
    uint64_t textual_ends;
    struct first_row first;
    struct notice notices[NOTICE_KINDS];
    struct remark remarks[REMARKS_MAX];
    size_t remark_count;

    bool undirected;   /* the pool */
    bool after_return; /* a \n now would belong to the last line's \r */
    bool after_open_quote;
    bool saw_utf8_name;
};

/* The reader is zeroed, and must be destroyed even if this fails. */
int reader_init(struct reader *reader, struct task *task, const struct options *options,
                bool undirected);
void reader_destroy(struct reader *reader);

/* lines.c. The write() and finish() of every format of rows. */
int lines_write(struct reader *reader, const char *bytes, size_t size);
int lines_finish(struct reader *reader);

/* Makes the batch ready to commit with its complete lines. */
int reader_pause(struct reader *reader);

/* The checks that end a file of any format, and the last work on its batch. */
int reader_settle(struct reader *reader);

/* Starts on another batch of the same file. */
void reader_restart(struct reader *reader);

/* survey.c */
int survey_take(struct reader *reader, struct name line, uint64_t number);
int survey_decide(struct reader *reader); /* makes the sniffer do so on the lines that it has */
int survey_close(struct reader *reader, bool is_whole_file);
void survey_see_first_row(struct reader *reader);

/* revision.c. Judges the survey's rows. 1 if the schema has changed. */
int revision_judge(struct reader *reader);

/* doubts.c */
#define ONE_WAY_ADVICE                                                                         \
    "the pool is directed and each row made one edge; both=yes adds the opposite edges, as a " \
    "pool made with -o undirected does, and both=no agrees"
void doubts_raise(struct reader *reader);
int doubts_see_comment(struct reader *reader, struct name line, uint64_t number);
struct phrase survey_advice(const struct reader *reader, uint64_t line); /* empty if it has none */

/* records.c. These two leave a failure in the trial, for reader_refuse() and `record_line`. */
int records_take(struct reader *reader, struct name line, uint64_t number);
int records_finish(struct reader *reader);

/* Makes the trial's failure the file's, and says how the file was being read. */
int reader_refuse(struct reader *reader, uint64_t line);

/* The same for a row's `status`, unless invalid=skip forgives it. */
int reader_judge(struct reader *reader, int status, uint64_t line);

/* spells.c. Until then, the change after an edge's addition may hold the time at which it ends. */
#define SPELL_END UINT64_C(0xfff8000000000010)
int spells_expand(struct reader *reader);

/* One end of an edge. `name.bytes` is NULL if it has its token already. */
struct endpoint {
    struct name name;
    token token;
};

/* A row's cells by their roles. A cell that the row lacks has NULL bytes. */
struct row {
    struct cell cells[ROLE_COUNT];
    struct cell clock;
    bool is_signed, deletes;
};

/* rows.c. A row that is bad fails the trial with EINVAL. */
#define ROW_CONTINUES 1 /* on the next line, within quotes */
#define ROW_TAKEN 2     /* by its format, which found no edge in it */
int row_read(struct reader *reader, struct name line, uint64_t number);

/* names.c. A name that differs from its cell lies in `buffer`. A legacy byte becomes at most 3. */
struct spelling {
    struct name name;
    char buffer[3 * (NAME_BYTES_MAX + 2)];
};

int names_spell(struct reader *reader, struct cell cell, enum role role, struct spelling *spelling,
                uint64_t number);

/* Whether each edge also makes the opposite one. */
static inline bool reader_mirrors(const struct reader *reader)
{
    return (reader->schema.declared.symmetric || reader->options->both == ANSWER_YES) &&
           !reader->undirected;
}

/* changes.c. Every format's rows pass through here, but for those of fast_rows.c. */
int changes_add_row(struct reader *reader, const struct row *row, uint64_t number);
int changes_intern(struct reader *reader);
void reader_notice(struct reader *reader, enum notice_kind kind, uint64_t line, struct name text);

/* Adds a warning to the batch, unless it has one in the same words or too many. */
void reader_remark(struct reader *reader, uint64_t line, const char *format, ...) PRINTF_LIKE(3, 4);

/* Appends a change to a batch that has room, as `waiting` has for two names. */
static inline void changes_put(struct reader *reader, struct endpoint source,
                               struct endpoint target, uint64_t word)
{
    struct waiting *waiting = &reader->waiting;
    size_t index = reader->batch.count++;
    const struct endpoint ends[2] = {source, target};
    reader->batch.changes[index] =
        (struct keyed){pair_of(source.token, target.token), .word = word};
    for (size_t side = 0; side < 2; side++) {
        if (ends[side].name.bytes) {
            waiting->names[waiting->count] = ends[side].name;
            waiting->homes[waiting->count++] = 2 * index + side;
        }
    }
}

static inline uint64_t word_of_weight(double weight)
{
    return (struct keyed){.real = weight}.word;
}

/* fast_rows.c. Reads whole lines from *at on, and leaves *at at the first that is not plain. */
#define FAST_ROWS_OVERREAD 48 /* bytes after `end` that it may look at */
void fast_rows_plan(struct reader *reader);
int fast_rows_read(struct reader *reader, const char **at, const char *end);
