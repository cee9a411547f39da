/* A breaker's clock: three BCD words, year and month, day and hour, minute and second. */
#pragma once

#include <stdio.h>

#include "util.h"

#define CALENDAR_WORDS 3

/* Words that are no date, such as the zeros of an unset clock, do not advance. */
struct calendar {
    uint16_t word[CALENDAR_WORDS];
    nsec_t ticked;
    bool frozen;
};

void calendar_set_local(struct calendar *calendar, nsec_t now);
/* From "2026-12-21T10:00:00". */
bool calendar_set_text(struct calendar *calendar, const char *text, nsec_t now,
                       struct problem *problem);
void calendar_advance(struct calendar *calendar, nsec_t now);
/* Leaves words that are no date as they are. */
void calendar_add(uint16_t word[CALENDAR_WORDS], int64_t seconds);
/* Prints the date, or "invalid". */
void calendar_print(const uint16_t word[CALENDAR_WORDS], FILE *out);
