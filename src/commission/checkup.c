#include "commission/checkup.h"

#include <stdio.h>
#include <string.h>

#include "commission/table.h"

enum {
    TEXT_COLUMN = 8
};

struct sentence {
    char text[2048];
};

static struct sentence sentence_of(const char *format, va_list arguments)
{
    struct sentence sentence;
    vsnprintf(sentence.text, sizeof sentence.text, format, arguments);
    text_make_printable(sentence.text);
    return sentence;
}

void checkup_heading(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    style_print(STYLE_BOLD, sentence_of(format, arguments).text);
    va_end(arguments);
    putchar('\n');
    fflush(stdout);
}

void checkup_say(struct checkup *checkup, enum grade grade, const char *format, ...)
{
    static const struct {
        const char *label;
        enum style style;
    } looks[] = {[GRADE_OK] = {"  ok    ", STYLE_GOOD},
                 [GRADE_SKIPPED] = {"  skip  ", STYLE_PLAIN},
                 [GRADE_WARNING] = {"  warn  ", STYLE_DOUBTFUL},
                 [GRADE_FAILED] = {"  FAIL  ", STYLE_BAD}};
    checkup->counts[grade]++;
    style_print(looks[grade].style, looks[grade].label);
    va_list arguments;
    va_start(arguments, format);
    puts(sentence_of(format, arguments).text);
    va_end(arguments);
    fflush(stdout);
}

/* One sentence a line: a command or a config key is never split, and can be copied. */
void checkup_remedy(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    struct sentence remedy = sentence_of(format, arguments);
    va_end(arguments);
    for (const char *rest = remedy.text; *rest; rest += strspn(rest, " ")) {
        const char *stop = strstr(rest, ". ");
        int length = stop ? (int)(stop - rest) + 1 : (int)strlen(rest);
        printf("%*s%.*s\n", TEXT_COLUMN, "", length, rest);
        rest += length;
    }
    fflush(stdout);
}
