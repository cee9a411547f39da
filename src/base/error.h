/* An error is a sentence for a person. It gains context on its way up. */
#pragma once

#include <stdbool.h>

#include "base/memory.h"

struct error {
    char message[768];
};

void error_format(struct error *error, const char *format, ...) PRINTF_LIKE(2, 3);
void error_prepend(struct error *error, const char *format, ...) PRINTF_LIKE(2, 3);

/* Evaluates to false, for `return FAIL(error, "...")`. */
#define FAIL(error, ...) (error_format(error, __VA_ARGS__), false)
