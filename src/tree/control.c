#include "tree/control.h"

#include "tree/window.h"
#include "tree/words.h"

static int checkpoint(struct task *task, struct tree *tree, snapshot_id unused)
{
    (void)unused;
    return graph_checkpoint(task, tree->graph);
}

static int revert(struct task *task, struct tree *tree, snapshot_id snapshot)
{
    return graph_revert(task, tree->graph, snapshot);
}

int tree_forget(struct task *task, struct tree *tree, snapshot_id first_kept)
{
    struct history history = {0};
    int status = graph_forget(task, tree->graph, first_kept);
    if (!status)
        status = tree_history(task, tree, &history);
    history_release(&history);
    return status;
}

static const struct command {
    const char *name;
    bool takes_snapshot;
    const char *meaning;
    int (*run)(struct task *task, struct tree *tree, snapshot_id snapshot);
} commands[] = {
    {"checkpoint", false, "store the latest snapshot whole, as also happens by itself", checkpoint},
    {"revert", true, "make a new snapshot equal to N", revert},
    {"forget", true, "drop every snapshot before N, for good", tree_forget},
};

void control_describe(struct text *out)
{
    text_puts(out, "# Write a command to this file. N is a number, latest, latest~K or @TIME.\n");
    for (const struct command *at = commands; at < commands + COUNT_OF(commands); at++)
        text_printf(out, "#   %s%-*s %s\n", at->name, 12 - (int)strlen(at->name),
                    at->takes_snapshot ? " N" : "", at->meaning);
}

static bool is_blank(char byte)
{
    return byte == ' ' || byte == '\t' || byte == '\r';
}

static struct name next_word(struct name *line)
{
    const char *at = line->bytes, *end = at + line->size;
    while (at < end && is_blank(*at))
        at++;
    const char *begin = at;
    while (at < end && !is_blank(*at))
        at++;
    *line = (struct name){at, (size_t)(end - at)};
    return (struct name){begin, (size_t)(at - begin)};
}

static int find_snapshot(struct task *task, struct tree *tree, struct name word, snapshot_id *out)
{
    if (!word_is_snapshot(word))
        return fail(task, EINVAL,
                    "\"%.*s\" is not one snapshot; write a number, latest, latest~K or @TIME",
                    SPELL(word));
    if (snapshot_parse(word, out))
        return 0;
    struct history history;
    struct window window = {0};
    int status = tree_history(task, tree, &history);
    if (status)
        return status;
    status = window_parse(task, &history, word, &window);
    history_release(&history);
    *out = window.first;
    return status;
}

int control_run(struct task *task, struct tree *tree, struct name line)
{
    struct name verb = next_word(&line), operand = next_word(&line), excess = next_word(&line);
    if (!verb.size || verb.bytes[0] == '#')
        return 0;
    for (const struct command *at = commands; at < commands + COUNT_OF(commands); at++) {
        if (!text_is(verb, at->name))
            continue;
        if (excess.size || at->takes_snapshot != (operand.size > 0))
            return fail(task, EINVAL, "write \"%s%s\"", at->name, at->takes_snapshot ? " N" : "");
        snapshot_id snapshot = 0;
        int status = operand.size ? find_snapshot(task, tree, operand, &snapshot) : 0;
        return status ? status : at->run(task, tree, snapshot);
    }
    return fail(task, EINVAL, "\"%.*s\" is not a command; read control to see them", SPELL(verb));
}
