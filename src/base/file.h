#pragma once

#include "base/error.h"

/* The whole file with a NUL after it, or NULL if it is unreadable or longer than `limit`. */
char *file_read(const char *path, size_t limit, size_t *length, struct error *error);

/* `path` as seen from the folder that holds the file `beside`. */
char *file_resolve(const char *beside, const char *path);

/* Like `mkdir -p`. Sets errno when it fails. */
bool file_make_directory(const char *path);

bool file_exists(const char *path);

/* Whether two paths are equal, or lead to one file. */
bool file_identical(const char *a, const char *b);
