#include "tree/log.h"

#include "util/memory.h"
#include "util/number.h"

#include <string.h>

#define LOG_STRIDE 64

static const char header[] = "snapshot\ttime\tlabel\tvertices\tedges\tadded\tremoved\tignored\n";
#define HEADER_BYTES (sizeof header - 1)

static size_t format_row(char row[static LOG_ROW_SIZE], const struct history *history,
                         snapshot_id snapshot)
{
    struct snapshot_info info = history_snapshot(history, snapshot);
    size_t size = number_format_whole(row, snapshot);
    row[size++] = '\t';
    size += time_format(row + size, info.time);
    row[size++] = '\t';
    size += escape_cell(row + size, info.label.bytes, LESSER(info.label.size, LABEL_BYTES_MAX));
    const uint64_t counts[] = {info.vertices, info.edges, info.added, info.removed, info.ignored};
    for (size_t i = 0; i < COUNT_OF(counts); i++) {
        row[size++] = '\t';
        size += number_format_whole(row + size, counts[i]);
    }
    row[size++] = '\n';
    return size;
}

void log_index_init(struct log_index *index)
{
    pthread_mutex_init(&index->lock, NULL);
}

void log_index_destroy(struct log_index *index)
{
    mem_free(index->marks);
    pthread_mutex_destroy(&index->lock);
}

/* The index may end up ahead of `history`, if another thread has seen a later one. */
static int catch_up(struct task *task, struct log_index *index, const struct history *history)
{
    if (index->first != history->first) {
        index->first = index->end = history->first;
        index->row_bytes = 0;
    }
    size_t marks = divide_up(history->end - history->first, LOG_STRIDE);
    int status = mem_reserve(task, &index->marks, &index->capacity, marks, sizeof *index->marks);
    for (; !status && index->end < history->end; index->end++) {
        char row[LOG_ROW_SIZE];
        uint32_t number = index->end - index->first;
        if (number % LOG_STRIDE == 0)
            index->marks[number / LOG_STRIDE] = index->row_bytes;
        index->row_bytes += format_row(row, history, index->end);
    }
    return status;
}

int log_size(struct task *task, struct log_index *index, const struct history *history,
             uint64_t *out)
{
    pthread_mutex_lock(&index->lock);
    int status = catch_up(task, index, history);
    *out = HEADER_BYTES + index->row_bytes;
    pthread_mutex_unlock(&index->lock);
    return status;
}

/* Puts the cursor at the start of a row, at most a stride before `offset`. */
static int rewind_before(struct task *task, struct log_index *index, const struct history *history,
                         struct log_cursor *cursor, uint64_t offset)
{
    if (offset < HEADER_BYTES || history->first == history->end) {
        *cursor = (struct log_cursor){.next = history->first, .size = HEADER_BYTES};
        memcpy(cursor->row, header, HEADER_BYTES);
        return 0;
    }
    pthread_mutex_lock(&index->lock);
    int status = catch_up(task, index, history);
    if (!status) {
        uint32_t low = 0, high = (uint32_t)divide_up(history->end - history->first, LOG_STRIDE);
        while (high - low > 1) {
            uint32_t middle = low + (high - low) / 2;
            if (HEADER_BYTES + index->marks[middle] <= offset)
                low = middle;
            else
                high = middle;
        }
        *cursor = (struct log_cursor){.offset = HEADER_BYTES + index->marks[low],
                                      .next = history->first + low * LOG_STRIDE};
    }
    pthread_mutex_unlock(&index->lock);
    return status;
}

/* Moves on by up to `size` bytes, which go to `buffer` unless it is NULL. */
static size_t advance(struct log_cursor *cursor, const struct history *history, char *buffer,
                      size_t size)
{
    size_t done = 0;
    cursor->next = GREATER(cursor->next, history->first);
    while (done < size) {
        if (cursor->sent == cursor->size) {
            if (cursor->next >= history->end)
                break;
            cursor->size = format_row(cursor->row, history, cursor->next++);
            cursor->sent = 0;
        }
        size_t piece = LESSER(size - done, cursor->size - cursor->sent);
        if (buffer)
            memcpy(buffer + done, cursor->row + cursor->sent, piece);
        cursor->sent += piece;
        done += piece;
    }
    cursor->offset += done;
    return done;
}

int64_t log_read(struct task *task, struct log_index *index, const struct history *history,
                 struct log_cursor *cursor, char *buffer, size_t size, uint64_t offset)
{
    if (offset == 0 || offset != cursor->offset) {
        int status = rewind_before(task, index, history, cursor, offset);
        if (status)
            return status;
        advance(cursor, history, NULL, offset - cursor->offset);
    }
    return cursor->offset == offset ? (int64_t)advance(cursor, history, buffer, size) : 0;
}
