/* What the fuzz targets share. A target aborts when a promise of the code under test is broken. */
#pragma once

#undef NDEBUG
#include <assert.h>

#include "profile/image.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Loaded once, and kept. */
const struct profile *fuzz_builtin(const char *model);

/* It can be published: it is written as JSON that reads back the same. */
void fuzz_check_json(const json_t *json);

/* One printable line that starts with FILE:LINE. */
void fuzz_check_located(const char *message);

/* Plans a write of `values`. A plan that is accepted must touch only what was asked for. */
void fuzz_plan(const struct image *image, const struct scaling *scaling, const json_t *values);
