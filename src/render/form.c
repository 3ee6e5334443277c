/* The forms, and which results have them. */
#include "render/layout.h"

#define ONLY(subject) (1U << SUBJECT_##subject)
#define EVERY_SUBJECT (~0U)
#define NUMBERS \
    (ONLY(PATHS) | ONLY(SCORES) | ONLY(SCORE) | ONLY(DEPENDENCIES) | ONLY(NEIGHBOURS) | ONLY(PAIR))

struct renderer {
    int (*lay_out)(struct task *task, struct rendering *rendering);
    enum dialect dialect;
    unsigned subjects;
    bool pivots;       /* works on a series, so a table is turned into one */
    const char *needs; /* completes "it needs" */
};

static int lay_out_text(struct task *task, struct rendering *rendering)
{
    switch (rendering->result->shape) {
    case SHAPE_SERIES:
        return lay_out_grid(task, rendering);
    case SHAPE_TABLE:
        return lay_out_table(task, rendering);
    default:
        return lay_out_diff(task, rendering);
    }
}

const struct form forms[] = {
    {".tsv", "the table, tab-separated, names verbatim (the default)",
     &(const struct renderer){lay_out_text, DIALECT_TSV, EVERY_SUBJECT, false, NULL}},
    {".csv", "the table, comma-separated and safe to open in a spreadsheet",
     &(const struct renderer){lay_out_text, DIALECT_CSV, EVERY_SUBJECT, false, NULL}},
    {".jsonl", "the table, as a JSON object a row",
     &(const struct renderer){lay_out_text, DIALECT_JSON, EVERY_SUBJECT, false, NULL}},
    {".npy", "the values alone, as a NumPy array of rows by snapshots",
     &(const struct renderer){lay_out_grid, DIALECT_NPY, NUMBERS, true,
                              "a number for the same vertices in every snapshot"}},
    {".summary", "a row a snapshot: vertices reached, and their least, mean and greatest value",
     &(const struct renderer){lay_out_summary, DIALECT_TSV, NUMBERS | ONLY(NEAREST), true,
                              "numbers that can be averaged over vertices"}},
    {".changes", "a row for each value that differs from the snapshot before",
     &(const struct renderer){lay_out_changes, DIALECT_TSV, ~ONLY(EDGES), true,
                              "values that belong to vertices"}},
    {".svg", "a chart over time",
     &(const struct renderer){lay_out_chart, DIALECT_TSV, ~(ONLY(EDGES) | ONLY(COMPONENT)), true,
                              "numbers that belong to vertices and snapshots"}},
    {".explain", "how the query ran: its plan, the edges it scanned, its time",
     &(const struct renderer){lay_out_explanation, DIALECT_TSV, EVERY_SUBJECT, false, NULL}},
};

const size_t form_count = COUNT_OF(forms);

enum subject subject_of(const struct query *query)
{
    static const struct {
        const char *query;
        enum subject subject;
    } exceptions[] = {
        {"out", SUBJECT_NEIGHBOURS},  {"in", SUBJECT_NEIGHBOURS}, {"wcc", SUBJECT_COMPONENTS},
        {"pair", SUBJECT_PAIR},       {"route", SUBJECT_ROUTE},   {"nearest", SUBJECT_NEAREST},
        {"bc", SUBJECT_DEPENDENCIES},
    };
    const struct query_type *type = query->type;
    bool one_row = type->operands == OPERANDS_ALL_OR_ONE && query->source != NO_VERTEX;
    for (size_t i = 0; i < COUNT_OF(exceptions); i++)
        if (!strcmp(type->name, exceptions[i].query))
            return one_row ? SUBJECT_COMPONENT : exceptions[i].subject;
    if (type->operands == OPERANDS_ALL)
        return SUBJECT_EDGES;
    if (type->algebra != ALGEBRA_NONE)
        return SUBJECT_PATHS;
    return one_row ? SUBJECT_SCORE : SUBJECT_SCORES;
}

const struct form *form_of_name(const char *name, size_t size)
{
    for (const struct form *form = forms; form < forms + form_count; form++) {
        size_t length = strlen(form->suffix);
        if (size >= length && !memcmp(name + size - length, form->suffix, length))
            return form;
    }
    return NULL;
}

int form_check(struct task *task, const struct form *form, const struct query *query)
{
    unsigned subject = 1U << subject_of(query);
    if (form->renderer->subjects & subject)
        return 0;
    char others[COUNT_OF(forms) * sizeof " .summary"], *end = others;
    for (size_t i = 0; i < form_count; i++)
        if (forms[i].renderer->subjects & subject)
            end = put_string(put_char(end, ' '), forms[i].suffix);
    return fail(task, EINVAL, "this result of %s has no %s, which needs %s; read one of%.*s",
                query->type->name, form->suffix, form->renderer->needs, (int)(end - others),
                others);
}

int form_lay_out(struct task *task, const struct form *form, struct rendering *rendering)
{
    const struct result *result = rendering->result;
    int error = form_check(task, form, &result->query);
    rendering->dialect = form->renderer->dialect;
    rendering->series = &result->series;
    if (!error && form->renderer->pivots && result->shape != SHAPE_SERIES) {
        error = pivot_table(task, result, &rendering->pivot);
        rendering->series = &rendering->pivot;
    }
    return error ? error : form->renderer->lay_out(task, rendering);
}
