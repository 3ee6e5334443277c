/* The forms, and which results have them. */
#include "render/layout.h"
#include "render/tables/summary.h"

struct renderer {
    int (*lay_out)(struct task *task, struct rendering *rendering);
    enum dialect dialect;
    unsigned flag;     /* of enum form_flag; 0 if every result has the form */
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

/* A table becomes a series, unless its result has one beside it. */
static int pivot(struct task *task, struct rendering *rendering)
{
    if (rendering->result->series.length || rendering->result->is_deferred)
        return 0;
    rendering->series = &rendering->pivot;
    return pivot_table(task, rendering->result, &rendering->pivot);
}

static int lay_out_picture(struct task *task, struct rendering *rendering)
{
    enum chart_kind kind = query_presentation(&rendering->result->query)->chart;
    if (kind == CHART_NETWORK)
        return lay_out_drawing(task, rendering);
    int error = kind == CHART_COLUMNS ? 0 : pivot(task, rendering);
    return error ? error : lay_out_chart(task, rendering);
}

const struct form forms[] = {
    {".tsv", "the table, tab-separated, names verbatim (the default)",
     &(const struct renderer){lay_out_text, DIALECT_TSV, 0, false, NULL}},
    {".csv", "the table, comma-separated and safe to open in a spreadsheet",
     &(const struct renderer){lay_out_text, DIALECT_CSV, 0, false, NULL}},
    {".jsonl", "the table, as a JSON object a row",
     &(const struct renderer){lay_out_text, DIALECT_JSON, 0, false, NULL}},
    {".npy", "the values alone, as a NumPy array of rows by snapshots",
     &(const struct renderer){lay_out_grid, DIALECT_NPY, HAS_NPY, true,
                              "a number for the same vertices in every snapshot"}},
    {".summary", "a row a snapshot: how many values, the least, mean and greatest; or the groups",
     &(const struct renderer){lay_out_summary, DIALECT_TSV, HAS_SUMMARY, true,
                              "numbers that can be averaged over vertices"}},
    {".changes", "a row for each value that differs from the snapshot before",
     &(const struct renderer){lay_out_changes, DIALECT_TSV, HAS_CHANGES, true,
                              "values that belong to vertices"}},
    {".svg", "a chart over time; for edges, mst and around, a drawing of the network",
     &(const struct renderer){lay_out_picture, DIALECT_TSV, HAS_CHART, false,
                              "numbers that belong to vertices and snapshots"}},
    {".gexf", "for edges, mst and around: the network through time, for Gephi",
     &(const struct renderer){lay_out_gexf, DIALECT_TSV, HAS_NETWORK, false, "a network"}},
    {".graphml", "for the same: the network in the window's last snapshot",
     &(const struct renderer){lay_out_graphml, DIALECT_TSV, HAS_NETWORK, false, "a network"}},
    {".explain", "how the query ran: its plan, the edges it scanned, its time",
     &(const struct renderer){lay_out_explanation, DIALECT_TSV, 0, false, NULL}},
};

const size_t form_count = COUNT_OF(forms);

static bool suits(const struct form *form, const struct query *query)
{
    return !form->renderer->flag || form->renderer->flag & query_presentation(query)->forms;
}

bool form_varies(const struct form *form)
{
    return form->renderer->lay_out == lay_out_explanation;
}

enum form_need form_needs(const struct form *form, const struct query *query)
{
    unsigned flag = form->renderer->flag;
    if (form_varies(form) || (flag == HAS_SUMMARY && summary_is_numeric(query)))
        return NEEDS_NO_CELLS;
    return flag == HAS_CHANGES ? NEEDS_CHANGES : NEEDS_TABLE;
}

bool form_only_grows(const struct form *form, const struct query *query)
{
    if (form->renderer->lay_out == lay_out_text)
        return query_presentation(query)->by_snapshot;
    return form->renderer->flag & (HAS_SUMMARY | HAS_CHANGES);
}

const struct form *form_of_name(const struct query *query, const char *name, size_t size)
{
    for (const struct form *form = forms; form < forms + form_count; form++) {
        /* For any other query, a.gexf has always been the name of a vertex. */
        if (form->renderer->flag == HAS_NETWORK && !suits(form, query))
            continue;
        size_t length = strlen(form->suffix);
        if (size >= length && !memcmp(name + size - length, form->suffix, length))
            return form;
    }
    return NULL;
}

int form_check(struct task *task, const struct form *form, const struct query *query)
{
    if (suits(form, query))
        return 0;
    char others[COUNT_OF(forms) * sizeof " .summary"], *end = others;
    for (size_t i = 0; i < form_count; i++)
        if (suits(&forms[i], query))
            end = put_string(put_char(end, ' '), forms[i].suffix);
    return fail(task, EINVAL, "this result of %s has no %s, which needs %s; read one of%.*s",
                query->type->name, form->suffix, form->renderer->needs, (int)(end - others),
                others);
}

int form_lay_out(struct task *task, const struct form *form, struct rendering *rendering)
{
    const struct result *result = rendering->result;
    int error = form_check(task, form, &result->query);
    if (!error)
        error = form_needs(form, &result->query) == NEEDS_NO_CELLS
                    ? result_load_operands(task, result)
                    : result_load_names(task, result);
    rendering->dialect = form->renderer->dialect;
    rendering->series = &result->series;
    if (!error && form->renderer->pivots)
        error = pivot(task, rendering);
    return error ? error : form->renderer->lay_out(task, rendering);
}
