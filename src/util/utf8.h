/* UTF-8, as RFC 3629 has it: no overlong form, no surrogate, nothing past U+10FFFF. */
#pragma once

#include "util/base.h"

/*
 * The length of the character that begins `bytes`, or 0 if it is not UTF-8. A length above `size`
 * (at least 1) means that it is sound as far as it goes.
 */
static inline size_t utf8_length(const char *bytes, size_t size)
{
    unsigned lead = (unsigned char)bytes[0];
    if (lead < 0x80)
        return 1;
    if (lead < 0xc2 || lead > 0xf4)
        return 0;
    size_t length = lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
    unsigned least = lead == 0xe0 ? 0xa0 : lead == 0xf0 ? 0x90 : 0x80;
    unsigned most = lead == 0xed ? 0x9f : lead == 0xf4 ? 0x8f : 0xbf;
    for (size_t i = 1; i < LESSER(length, size); i++) {
        unsigned next = (unsigned char)bytes[i];
        if (next < least || next > most)
            return 0;
        least = 0x80;
        most = 0xbf;
    }
    return length;
}

/* Whether a whole, valid character is one of the C0 or C1 controls, or DEL. */
static inline bool utf8_is_control(const char *bytes)
{
    unsigned lead = (unsigned char)bytes[0];
    return lead < 0x20 || lead == 0x7f || (lead == 0xc2 && (unsigned char)bytes[1] < 0xa0);
}
