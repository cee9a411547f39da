/* The steps of loading a profile, for the files of this folder. */
#pragma once

#include "profile/profile.h"
#include "yaml/read.h"

/* A built-in profile's YAML, or NULL. */
const char *builtin_profile_text(const char *model);

/* Reads the fields of every section, and ties up their references to each other. */
bool fields_load(struct profile *profile, const struct node *root, struct error *error);

/* A row's type, word order, unit and unknown values. */
bool number_load(const struct profile *profile, struct field *field, const struct node *root,
                 const struct node *row, struct error *error);

/* Ties a field to the nameplate values that `list` names. */
bool ratios_link(const struct profile *profile, struct field *field, const struct node *list,
                 struct error *error);

/* The status rows of a read-only breaker. */
bool signals_check(const struct profile *profile, const struct node *status, struct error *error);

/* Sets `input` if `map` has "function: 4", and clears it for 3. */
bool read_function(const struct node *map, bool *input, struct error *error);

/* After the fields. */
bool commands_load(struct profile *profile, const struct node *root, struct error *error);

/* These too. */
bool curves_load(struct profile *profile, const struct node *root, struct error *error);
bool alarms_load(struct profile *profile, const struct node *root, struct error *error);

/* Derives the register table and the sets to read from all that is loaded. */
bool registers_load(struct profile *profile, const struct node *root, struct error *error);

/* `[min, max]`, or one number for both. */
bool read_bounds(const struct node *map, const char *key, struct bounds *out, struct error *error);

/* A list of `least` to `most` addresses. Its length goes to `count`: 0 if the key is absent. */
bool read_addresses(const struct node *map, const char *key, size_t least, size_t most,
                    uint16_t *out, size_t *count, struct error *error);

/* Lower-case letters, digits and underscores, so that it fits topics, templates and metrics. */
bool node_check_identifier(const struct node *node, struct error *error);
