/* Times as people and programs write them. A time with no zone is in UTC. */
#pragma once

#include "util/calendar.h"

struct unix_time {
    timestamp time;
    int64_t unit; /* in nanoseconds */
};

/*
 * A decimal number of seconds since 1970. One too large for that is of milliseconds, and so on
 * down to nanoseconds.
 */
bool unix_time_read(const char *text, size_t size, struct unix_time *out);

/* Digits alone that spell a date of 1900 to 2099: 20240501, 202405010930 or 20240501093000. */
bool compact_date_read(const char *text, size_t size, timestamp *time);

/* The two readings differ for 01/02/2024, and one is NO_TIME for 13/02/2024. */
struct date_reading {
    timestamp day_first, month_first;
    bool dotted;            /* 01.02.2024, which custom reads day first */
    bool year_may_be_first; /* 24-01-02 */
};

/* A date, in numbers or with an English month, and perhaps a time of day and a zone. */
bool date_read(const char *text, size_t size, struct date_reading *out);
