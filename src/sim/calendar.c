#include "calendar.h"

#include <string.h>
#include <time.h>

static uint16_t bcd_pair(int high, int low)
{
    return high / 10 << 12 | high % 10 << 8 | low / 10 << 4 | low % 10;
}

static int bcd_value(unsigned byte)
{
    return (int)((byte >> 4 & 0xF) * 10 + (byte & 0xF));
}

static void calendar_encode(const struct tm *date, uint16_t word[CALENDAR_WORDS])
{
    word[0] = bcd_pair(date->tm_year % 100, date->tm_mon + 1);
    word[1] = bcd_pair(date->tm_mday, date->tm_hour);
    word[2] = bcd_pair(date->tm_min, date->tm_sec);
}

static bool calendar_decode(const uint16_t word[CALENDAR_WORDS], time_t *seconds)
{
    struct tm date = {
        .tm_year = 100 + bcd_value(word[0] >> 8),
        .tm_mon = bcd_value(word[0]) - 1,
        .tm_mday = bcd_value(word[1] >> 8),
        .tm_hour = bcd_value(word[1]),
        .tm_min = bcd_value(word[2] >> 8),
        .tm_sec = bcd_value(word[2]),
    };
    /* timegm() normalises its argument, so only a real date encodes to the same words. */
    *seconds = timegm(&date);
    uint16_t again[CALENDAR_WORDS];
    calendar_encode(&date, again);
    return memcmp(word, again, sizeof again) == 0;
}

void calendar_set_local(struct calendar *calendar, nsec_t now)
{
    struct tm date;
    time_t seconds = time(NULL);
    calendar_encode(localtime_r(&seconds, &date), calendar->word);
    calendar->ticked = now;
}

bool calendar_set_text(struct calendar *calendar, const char *text, nsec_t now,
                       struct problem *problem)
{
    struct tm date = {0};
    const char *end = strptime(text, "%Y-%m-%dT%H:%M:%S", &date);
    if (!end || *end || date.tm_year < 100 || date.tm_year > 199)
        return problem_set(problem,
                           "\"%s\" is not running, frozen, unset or a time in this century, "
                           "such as 2026-12-21T10:00:00",
                           text);
    calendar_encode(&date, calendar->word);
    calendar->ticked = now;
    return true;
}

void calendar_add(uint16_t word[CALENDAR_WORDS], int64_t seconds)
{
    time_t moment;
    struct tm date;
    if (!calendar_decode(word, &moment))
        return;
    moment += seconds;
    calendar_encode(gmtime_r(&moment, &date), word);
}

void calendar_advance(struct calendar *calendar, nsec_t now)
{
    int64_t seconds = (now - calendar->ticked) / SECOND;
    calendar->ticked += seconds * SECOND;
    if (seconds > 0 && !calendar->frozen)
        calendar_add(calendar->word, seconds);
}

void calendar_print(const uint16_t word[CALENDAR_WORDS], FILE *out)
{
    time_t moment;
    if (calendar_decode(word, &moment))
        fprintf(out, "20%02X-%02X-%02XT%02X:%02X:%02X", word[0] >> 8, word[0] & 0xFF, word[1] >> 8,
                word[1] & 0xFF, word[2] >> 8, word[2] & 0xFF);
    else
        fputs("invalid", out);
}
