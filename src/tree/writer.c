#include "tree/writer.h"

#include "ingest/ingest.h"
#include "tree/control.h"
#include "tree/words.h"
#include "util/memory.h"

#include <stdio.h>

#define COMMAND_BYTES_MAX 256

struct piefs_writer {
    struct tree *tree;
    struct task *task;
    struct activity activity;
    int failure;
    bool committed;

    struct ingest *ingest; /* NULL for `control`, which gathers a line instead */
    char line[COMMAND_BYTES_MAX];
    size_t line_size;
    unsigned lines;

    char path[];
};

static int note_outcome(struct piefs_writer *writer, int status)
{
    if (status && status != -EINTR)
        journal_add(&writer->tree->journal, -status, writer->path, writer->task->reason);
    writer->failure = status;
    return status;
}

static void warn(void *context, const char *sentence)
{
    struct piefs_writer *writer = context;
    journal_add(&writer->tree->journal, 0, writer->path, sentence);
}

static int begin(struct piefs_writer *writer, const struct place *place)
{
    struct task *task = writer->task;
    if (place->spot == SPOT_STAGED)
        return fail(task, EINVAL,
                    "a name that begins with \".\" or ends in \".part\" is only staged, which "
                    "needs a mount; choose another label");
    if (spot_kind(place->spot) == PIEFS_FOLDER)
        return fail(task, EISDIR, "this is a folder; write to a label, as in ingest/replace/LABEL");
    if (place->spot != SPOT_LABEL && place->spot != SPOT_CONTROL)
        return fail(task, EACCES, "only control and the labels in ingest/ can be written");
    if (writer->tree->options.graph.read_only)
        return fail(task, EROFS, "the pool was opened with \"ro\"");
    if (place->spot == SPOT_CONTROL)
        return 0;

    char folders[PATH_MAX];
    snprintf(folders, sizeof folders, "%.*s", SPELL(place->options));
    const char *label = strrchr(writer->path, '/') + 1;
    struct ingest_listener listener = {.context = writer, .warn = warn};
    return ingest_open(task, writer->tree->graph, folders, label, listener, &writer->ingest);
}

int writer_open(struct task *task, const struct place *place, struct piefs_writer **out)
{
    struct tree *tree = place->tree;
    size_t path_size = strlen(place->path) + 1;
    struct piefs_writer *writer = mem_zalloc(task, 1, sizeof *writer + path_size);
    if (!writer) {
        journal_add(&tree->journal, ENOMEM, place->path, task->reason);
        return -ENOMEM;
    }
    writer->tree = tree;
    writer->task = task;
    memcpy(writer->path, place->path, path_size);
    int status = note_outcome(writer, begin(writer, place));
    if (status) {
        mem_free(writer);
        return status;
    }
    activity_begin(&tree->activities, &writer->activity, writer->path, task);
    *out = writer;
    return 0;
}

static int run_line(struct piefs_writer *writer)
{
    struct name line = {writer->line, writer->line_size};
    writer->line_size = 0;
    writer->lines++;
    int status = control_run(writer->task, writer->tree, line);
    if (status)
        task_prefix(writer->task, "line %u: ", writer->lines);
    return status;
}

static int take_commands(struct piefs_writer *writer, const char *bytes, size_t size)
{
    int status = 0;
    for (size_t i = 0; i < size && !status; i++) {
        if (bytes[i] == '\n')
            status = run_line(writer);
        else if (writer->line_size < COMMAND_BYTES_MAX)
            writer->line[writer->line_size++] = bytes[i];
        else
            status = fail(writer->task, EINVAL, "line %u: a command has at most %d bytes",
                          writer->lines + 1, COMMAND_BYTES_MAX);
    }
    return status;
}

int writer_write(struct piefs_writer *writer, const char *bytes, size_t size)
{
    if (writer->failure)
        return writer->failure;
    if (writer->committed)
        return note_outcome(writer, fail(writer->task, EINVAL,
                                         "bytes came after the commit, and were dropped; open the "
                                         "file again for another batch"));
    writer->activity.bytes += size;
    return note_outcome(writer, writer->ingest ? ingest_write(writer->ingest, bytes, size)
                                               : take_commands(writer, bytes, size));
}

int writer_commit(struct piefs_writer *writer)
{
    if (writer->failure || writer->committed)
        return writer->failure;
    writer->committed = true;
    return note_outcome(writer, writer->ingest ? ingest_finish(writer->ingest) : run_line(writer));
}

void writer_close(struct piefs_writer *writer)
{
    activity_end(&writer->tree->activities, &writer->activity);
    if (writer->ingest)
        ingest_close(writer->ingest);
    mem_free(writer);
}
