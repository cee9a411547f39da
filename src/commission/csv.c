#include <stdio.h>
#include <string.h>

#include "base/text.h"
#include "commission/table.h"

/* Spreadsheets skip leading spaces, and in East Asia take the full-width signs as well. */
static bool may_be_formula(const char *text)
{
    static const char *const starts[] = {"=",  "+",      "-",      "@",      "\t",
                                         "\r", "\uFF1D", "\uFF0B", "\uFF0D", "\uFF20"};
    text += strspn(text, " \"");
    for (size_t i = 0; i < COUNT_OF(starts); i++)
        if (strncmp(text, starts[i], strlen(starts[i])) == 0)
            return true;
    return false;
}

static void print_text(const char *text)
{
    const char *quote = strpbrk(text, ",;\"\t\r\n") ? "\"" : "";
    printf("%s%s", quote, may_be_formula(text) ? "'" : "");
    for (; *text; text++) {
        putchar(*text);
        if (*text == '"')
            putchar('"');
        /* Where the semicolon is the separator, a new cell starts here despite the quotes. */
        if (*text == ';' && may_be_formula(text + 1))
            putchar('\'');
    }
    fputs(quote, stdout);
}

static bool is_ascii(const char *const *keys, const json_t *rows)
{
    for (size_t row = 0; row < json_array_size(rows); row++)
        for (const char *const *key = keys; *key; key++)
            for (const char *text = json_text_at(json_array_get(rows, row), *key); text && *text;)
                if (*text++ & 0x80)
                    return false;
    return true;
}

void table_print_csv(const char *const *keys, const json_t *rows)
{
    /* Excel needs the byte-order mark to read UTF-8, and some scripts stumble over it. */
    if (!is_ascii(keys, rows))
        fputs("\uFEFF", stdout);
    for (const char *const *key = keys; *key; key++)
        printf("%s%s", *key, key[1] ? "," : "\r\n");
    for (size_t row = 0; row < json_array_size(rows); row++) {
        for (const char *const *key = keys; *key; key++) {
            const json_t *value = json_object_get(json_array_get(rows, row), *key);
            if (json_is_string(value))
                print_text(json_string_value(value));
            else if (value && !json_is_null(value))
                fputs(json_describe(value).text, stdout);
            fputs(key[1] ? "," : "\r\n", stdout);
        }
    }
}
