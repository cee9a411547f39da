/* Typed values out of a YAML tree. Every error has the form "FILE:LINE: cause".
 *
 * The read_ functions take the value at `key` in `map`. If the key is absent or null they succeed
 * and leave `out` alone, so it can hold the default. The node_to_ functions take the node itself,
 * and `what` names it in errors. */
#pragma once

#include "base/clock.h"
#include "base/decimal.h"
#include "yaml/document.h"

#define NODE_FAIL(node, error, format, ...)                                                        \
    FAIL(error, "%s:%u: " format, (node)->file, (node)->line, ##__VA_ARGS__)

#define NAMES(...) ((const char *const[]){__VA_ARGS__, NULL})

/* The value at `key`, or NULL if it is absent or null, or `map` is no map. */
const struct node *node_get(const struct node *map, const char *key);

/* The same, but the map itself if there is no such value: where an error about `key` points. */
const struct node *node_at(const struct node *map, const char *key);

/* The key itself, even if its value is null, or NULL. */
const struct node *node_find_key(const struct node *map, const char *key);

/* Puts the place of `node` and `what` before the error. Returns false. */
bool node_blame(const struct node *node, const char *what, struct error *error);

/* A list's items. Anything else counts as a list of one, and NULL as an empty list. */
size_t node_item_count(const struct node *list);
const struct node *node_item(const struct node *list, size_t index);

/* Checks that `node` is a map (or NULL), with no key outside `keys` unless that is NULL. */
bool node_check_map(const struct node *node, const char *what, const char *const *keys,
                    struct error *error);
bool node_check_key(const struct node *key, const char *what, const char *const *keys,
                    struct error *error);
bool node_require(const struct node *map, const char *what, const char *const *keys,
                  struct error *error);

bool node_to_text(const struct node *node, const char *what, const char **out, struct error *error);
bool node_to_decimal(const struct node *node, const char *what, decimal_t *out,
                     struct error *error);
bool node_to_integer(const struct node *node, const char *what, int min, int max, int *out,
                     struct error *error);
bool node_to_choice(const struct node *node, const char *what, const char *const *names, int *out,
                    struct error *error);

bool read_text(const struct node *map, const char *key, const char **out, struct error *error);
bool read_decimal(const struct node *map, const char *key, decimal_t *out, struct error *error);
bool read_integer(const struct node *map, const char *key, int min, int max, int *out,
                  struct error *error);
bool read_choice(const struct node *map, const char *key, const char *const *names, int *out,
                 struct error *error);
bool read_flag(const struct node *map, const char *key, bool *out, struct error *error);

/* Another way to write names[index], which errors do not list. A list of them ends with {0}. */
struct synonym {
    const char *text;
    int index;
};

/* Of "false" and "true". */
extern const struct synonym flag_synonyms[];

bool read_synonym(const struct node *map, const char *key, const char *const *names,
                  const struct synonym *synonyms, int *out, struct error *error);

/* "250ms", "10 s", "1h 30min". A bare number is seconds. But where the default is a second or less,
 * a large one may mean milliseconds, and is refused. */
bool read_duration(const struct node *map, const char *key, usec_t min, usec_t max, usec_t *out,
                   struct error *error);
