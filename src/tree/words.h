/* Taking names apart. */
#pragma once

#include "graph/types.h"

#include <string.h>

/* For "%.*s". */
#define SPELL(name) (int)(name).size, (name).bytes

/* Removes `prefix`, if the word begins with it. */
static inline bool word_skip(struct name *word, const char *prefix)
{
    size_t size = strlen(prefix);
    if (word->size < size || memcmp(word->bytes, prefix, size) != 0)
        return false;
    *word = (struct name){word->bytes + size, word->size - size};
    return true;
}

static inline bool word_ends_with(struct name word, const char *suffix)
{
    size_t size = strlen(suffix);
    return word.size >= size && !memcmp(word.bytes + word.size - size, suffix, size);
}

/* Cuts at the first `separator`. Without one, the head is the whole word and the tail is empty. */
static inline bool word_split(struct name word, const char *separator, struct name *head,
                              struct name *tail)
{
    const char *at = memmem(word.bytes, word.size, separator, strlen(separator));
    *head = (struct name){word.bytes, at ? (size_t)(at - word.bytes) : word.size};
    size_t used = head->size + (at ? strlen(separator) : 0);
    *tail = (struct name){word.bytes + used, word.size - used};
    return at != NULL;
}
