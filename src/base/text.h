/* Helpers for text that comes from people. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/memory.h"

struct phrase {
    char text[400];
};

/* Replaces control characters and broken UTF-8 with '?', so that text cannot forge a log line. */
void text_make_printable(char *text);

/* Valid UTF-8 with no control character or noncharacter: what MQTT allows in a topic. */
bool text_is_printable(const char *text);

/* Cuts white space, no-break spaces and byte-order marks from both ends, in place. */
char *text_trim(char *text);

/* Appends to the string in `buffer`, as far as it fits. */
void text_append(char *buffer, size_t size, const char *format, ...) PRINTF_LIKE(3, 4);

/* Lists of names end with NULL. Returns the index of `text`, in any letter case, or -1. */
int text_find(const char *const *names, const char *text);

/* "a, b or c" */
struct phrase text_list(const char *const *names);

/* ` (did you mean "name"?)` if one of `names` is close to `text`, otherwise empty. */
struct phrase text_suggest(const char *const *names, const char *text);

/* Equal strings, or both NULL. */
bool text_equal(const char *a, const char *b);

/* FNV-1a: stable across machines and releases, so it may go into identifiers. */
uint32_t text_hash(const char *text);
