#include "parse.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define LONGEST_SECONDS 86400

bool words_split(char *text, const char *separators, char *storage[static MAX_WORDS],
                 struct words *words, struct problem *problem)
{
    *words = (struct words){.word = storage};
    for (char *word; (word = strsep(&text, separators));) {
        if (!*word)
            continue;
        if (words->count == MAX_WORDS)
            return problem_set(problem, "more than %d words", MAX_WORDS);
        storage[words->count++] = word;
    }
    return true;
}

struct words words_after(struct words words, int skipped)
{
    return (struct words){words.word + skipped, words.count - skipped};
}

bool parse_integer(const char *text, int min, int max, int *value, struct problem *problem)
{
    char *end;
    long long number = strtoll(text, &end, strncasecmp(text, "0x", 2) == 0 ? 16 : 10);
    if (end == text || *end || number < min || number > max)
        return problem_set(problem, "\"%s\" is not a whole number from %d to %d", text, min, max);
    *value = (int)number;
    return true;
}

bool parse_range(const char *text, int min, int max, int *first, int *last, struct problem *problem)
{
    const char *dash = strchr(text, '-');
    char head[32];
    snprintf(head, sizeof head, "%.*s", (int)strcspn(text, "-"), text);
    return parse_integer(head, min, max, first, problem) &&
           parse_integer(dash ? dash + 1 : text, *first, max, last, problem);
}

static void problem_list(struct problem *problem, const char *name, bool first)
{
    size_t used = strlen(problem->text);
    snprintf(problem->text + used, sizeof problem->text - used, "%s %s", first ? "" : ",", name);
}

bool parse_choice(const char *text, const char *const *names, int *value, struct problem *problem)
{
    problem_set(problem, "\"%s\" is not one of", text);
    for (int i = 0; names[i]; i++) {
        if (strcasecmp(text, names[i]) == 0) {
            *value = i;
            return true;
        }
        problem_list(problem, names[i], i == 0);
    }
    return false;
}

static bool parse_time(const char *text, nsec_t *value, struct problem *problem)
{
    char *suffix;
    double seconds = strtod(text, &suffix);
    bool milli = strcmp(suffix, "ms") == 0;
    if (milli)
        seconds /= 1000;
    if (suffix == text || (*suffix && !milli && strcmp(suffix, "s") != 0) ||
        !(seconds >= 0 && seconds <= LONGEST_SECONDS))
        return problem_set(problem, "\"%s\" is not a time of up to a day, such as 5ms or 2s", text);
    *value = llround(seconds * SECOND);
    return true;
}

static bool parse_list(const struct field *field, const char *text, int most, struct list *list,
                       struct problem *problem)
{
    list->count = 0;
    for (const char *next = text; list->count < most;) {
        char *end;
        double number = strtod(next, &end);
        if (end == next || (*end && *end != '/') || !(number >= field->min && number <= field->max))
            return problem_set(problem, "\"%s\" is not a number from %g to %g", next, field->min,
                               field->max);
        list->item[list->count++] = number;
        if (!*end)
            return true;
        next = end + 1;
    }
    return problem_set(problem, "\"%s\" has too many numbers; the most is %d", text, most);
}

bool field_parse(const struct field *field, const char *text, void *target, struct problem *problem)
{
    static const char *const flag_names[] = {"off", "on", NULL};
    void *value = (char *)target + field->offset;
    struct list list = {0};
    int flag = 0;

    switch (field->type) {
    case FIELD_REAL:
        if (!parse_list(field, text, 1, &list, problem))
            return false;
        *(double *)value = list.item[0];
        return true;
    case FIELD_TIME:
        return parse_time(text, value, problem);
    case FIELD_FLAG:
        if (*text && !parse_choice(text, flag_names, &flag, problem))
            return false;
        *(bool *)value = !*text || flag;
        return true;
    case FIELD_LIST:
        return parse_list(field, text, COUNT(list.item), value, problem);
    case FIELD_TEXT:
        *(const char **)value = text;
        return true;
    default:
        if (field->type == FIELD_CHOICE || (field->names && !isdigit((unsigned char)*text)))
            return parse_choice(text, field->names, value, problem);
        return parse_integer(text, (int)field->min, (int)field->max, value, problem);
    }
}

const struct field *field_find(const struct field *table, const char *word)
{
    size_t length = strcspn(word, "=");
    for (; table->key; table++)
        if (strlen(table->key) == length && strncasecmp(word, table->key, length) == 0)
            return table;
    return NULL;
}

bool fields_parse(const struct field *table, struct words words, void *target,
                  struct problem *problem)
{
    for (int i = 0; i < words.count; i++) {
        const struct field *field = field_find(table, words.word[i]);
        if (!field) {
            problem_set(problem, "unknown option \"%s\"; try", words.word[i]);
            for (field = table; field->key; field++)
                problem_list(problem, field->key, field == table);
            return false;
        }
        const char *equals = strchr(words.word[i], '=');
        if (!field_parse(field, equals ? equals + 1 : "", target, problem))
            return problem_prefix(problem, "%s", field->key);
    }
    return true;
}
