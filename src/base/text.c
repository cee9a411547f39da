#include "base/text.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

enum {
    LONGEST_COMPARED = 64
};

/* The length in bytes of the character at `text`, or 0 if it is broken or not printable. */
static size_t printable_length(const char *text)
{
    static const uint32_t lowest[] = {0, 0x20, 0xA0, 0x800, 0x10000};
    const unsigned char *byte = (const unsigned char *)text;
    if (byte[0] < 0x80)
        return byte[0] >= 0x20 && byte[0] != 0x7F;
    if (byte[0] < 0xC0 || byte[0] > 0xF4)
        return 0;

    size_t length = byte[0] < 0xE0 ? 2 : byte[0] < 0xF0 ? 3 : 4;
    uint32_t code = byte[0] & (0x7FU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((byte[i] & 0xC0) != 0x80)
            return 0;
        code = code << 6 | (byte[i] & 0x3F);
    }
    bool surrogate = code >= 0xD800 && code <= 0xDFFF;
    bool noncharacter = (code >= 0xFDD0 && code <= 0xFDEF) || (code & 0xFFFE) == 0xFFFE;
    return code < lowest[length] || code > 0x10FFFF || surrogate || noncharacter ? 0 : length;
}

void text_make_printable(char *text)
{
    while (*text) {
        size_t length = printable_length(text);
        if (length == 0)
            *text++ = '?';
        text += length;
    }
}

bool text_is_printable(const char *text)
{
    size_t length;
    while ((length = printable_length(text)) > 0)
        text += length;
    return !*text;
}

static size_t blank_length(const char *text)
{
    if (isspace((unsigned char)*text))
        return 1;
    if (strncmp(text, "\xC2\xA0", 2) == 0)
        return 2;
    return strncmp(text, "\xEF\xBB\xBF", 3) == 0 ? 3 : 0;
}

char *text_trim(char *text)
{
    while (blank_length(text) > 0)
        text += blank_length(text);
    char *end = text;
    for (char *at = text; *at;) {
        size_t blank = blank_length(at);
        at += MAX(blank, 1);
        if (blank == 0)
            end = at;
    }
    *end = '\0';
    return text;
}

void text_append(char *buffer, size_t size, const char *format, ...)
{
    size_t used = strlen(buffer);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(buffer + used, size - used, format, arguments);
    va_end(arguments);
}

int text_find(const char *const *names, const char *text)
{
    for (int i = 0; names[i]; i++)
        if (strcasecmp(names[i], text) == 0)
            return i;
    return -1;
}

struct phrase text_list(const char *const *names)
{
    struct phrase list = {""};
    for (size_t i = 0; names[i]; i++) {
        const char *separator = i == 0 ? "" : names[i + 1] ? ", " : " or ";
        text_append(list.text, sizeof list.text, "%s%s", separator, names[i]);
    }
    return list;
}

static size_t edit_distance(const char *a, const char *b)
{
    size_t row[LONGEST_COMPARED + 1], width = strlen(b);
    if (width > LONGEST_COMPARED || strlen(a) > LONGEST_COMPARED)
        return LONGEST_COMPARED;
    for (size_t j = 0; j <= width; j++)
        row[j] = j;
    for (; *a; a++) {
        size_t diagonal = row[0]++;
        for (size_t j = 1; j <= width; j++) {
            size_t replace =
                diagonal + (tolower((unsigned char)*a) != tolower((unsigned char)b[j - 1]));
            diagonal = row[j];
            row[j] = MIN(replace, MIN(row[j], row[j - 1]) + 1);
        }
    }
    return row[width];
}

struct phrase text_suggest(const char *const *names, const char *text)
{
    struct phrase hint = {""};
    size_t best = MIN(strlen(text) / 4 + 2, 5);
    for (; *names; names++) {
        size_t length = strlen(*names);
        bool is_prefix = length >= 4 && strncasecmp(text, *names, length) == 0;
        size_t distance = is_prefix ? 2 : edit_distance(text, *names);
        if (distance < best) {
            best = distance;
            snprintf(hint.text, sizeof hint.text, " (did you mean \"%s\"?)", *names);
        }
    }
    return hint;
}

bool text_equal(const char *a, const char *b)
{
    return a && b ? strcmp(a, b) == 0 : a == b;
}

uint32_t text_hash(const char *text)
{
    uint32_t hash = 2166136261U;
    for (; *text; text++)
        hash = (hash ^ (unsigned char)*text) * 16777619U;
    return hash;
}
