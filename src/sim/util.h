/* Time, errors, memory and seeded chance. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define UNUSED __attribute__((unused))

typedef int64_t nsec_t;
#define MILLISECOND INT64_C(1000000)
#define SECOND (1000 * MILLISECOND)
#define NEVER INT64_MAX

nsec_t monotonic_now(void);

struct problem {
    char text[512];
};

/* Both return false, so that a caller can `return problem_set(...)`. */
bool problem_set(struct problem *problem, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
bool problem_prefix(struct problem *problem, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Zeroed memory. Ends the program if there is none. */
void *must_allocate(size_t size);

/* Uniform in [0, 1). Any value of `state` is a good seed. */
double chance_next(uint64_t *state);
int chance_below(uint64_t *state, int limit);
