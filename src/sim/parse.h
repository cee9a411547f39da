/* The words of commands, unit specifications and dumps. */
#pragma once

#include "util.h"

#define MAX_WORDS 140

struct words {
    char **word;
    int count;
};

/* Splits `text` in place into `storage`. */
bool words_split(char *text, const char *separators, char *storage[static MAX_WORDS],
                 struct words *words, struct problem *problem);
struct words words_after(struct words words, int skipped);

/* Decimal, or hexadecimal after 0x. */
bool parse_integer(const char *text, int min, int max, int *value, struct problem *problem);
/* "7" or "7-12". */
bool parse_range(const char *text, int min, int max, int *first, int *last,
                 struct problem *problem);
/* The index of `text` in `names`, which ends with NULL. */
bool parse_choice(const char *text, const char *const *names, int *value, struct problem *problem);

/* Up to four numbers, written 600/610/590. */
struct list {
    double item[4];
    int count;
};

enum field_type {
    FIELD_INTEGER, /* int */
    FIELD_REAL,    /* double */
    FIELD_TIME,    /* nsec_t, from "5ms", "2s" or bare seconds */
    FIELD_FLAG,    /* bool, from "on", "off" or the bare key */
    FIELD_CHOICE,  /* int, an index into `names` */
    FIELD_CODE,    /* int, an index into `names` or any number in range */
    FIELD_LIST,    /* struct list */
    FIELD_TEXT,    /* const char *, pointing into the word */
};

/* Describes one KEY=VALUE option. A table of them ends with a NULL key. */
struct field {
    const char *key;
    enum field_type type;
    size_t offset;
    double min, max;
    const char *const *names;
};

/* The start of a row whose key is the name of a structure's member. */
#define FIELD(structure, member, kind)                                                             \
    .key = #member, .type = FIELD_##kind, .offset = offsetof(structure, member)

const struct field *field_find(const struct field *table, const char *word);
bool field_parse(const struct field *field, const char *text, void *target,
                 struct problem *problem);
/* Stores each of `words` in `target`, which is partly changed on failure. */
bool fields_parse(const struct field *table, struct words words, void *target,
                  struct problem *problem);
