#include "util.h"

#include <err.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

nsec_t monotonic_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * SECOND + now.tv_nsec;
}

bool problem_set(struct problem *problem, const char *format, ...)
{
    va_list values;
    va_start(values, format);
    vsnprintf(problem->text, sizeof problem->text, format, values);
    va_end(values);
    return false;
}

bool problem_prefix(struct problem *problem, const char *format, ...)
{
    struct problem place, cause = *problem;
    va_list values;
    va_start(values, format);
    vsnprintf(place.text, sizeof place.text, format, values);
    va_end(values);
    return problem_set(problem, "%s: %s", place.text, cause.text);
}

void *must_allocate(size_t size)
{
    void *memory = calloc(1, size);
    if (!memory)
        errx(EXIT_FAILURE, "out of memory");
    return memory;
}

/* SplitMix64: the same sequence on every platform, unlike rand(). */
double chance_next(uint64_t *state)
{
    uint64_t mixed = *state += UINT64_C(0x9E3779B97F4A7C15);
    mixed = (mixed ^ mixed >> 30) * UINT64_C(0xBF58476D1CE4E5B9);
    mixed = (mixed ^ mixed >> 27) * UINT64_C(0x94D049BB133111EB);
    return (double)((mixed ^ mixed >> 31) >> 11) * 0x1p-53;
}

int chance_below(uint64_t *state, int limit)
{
    return (int)(chance_next(state) * limit);
}
