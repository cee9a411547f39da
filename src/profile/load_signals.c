/* The status of a breaker that is only read: the rows that are its signals. */
#include "base/text.h"
#include "profile/load.h"

static const char *const signal_keys[] = {"status_word", "open",    "closed",        "valid",
                                          "invalid",     "tripped", "tripped_valid", NULL};

static bool check_row(const struct field *field, const struct node *row, struct error *error)
{
    bool is_position = text_equal(field->key, "open") || text_equal(field->key, "closed");
    if (field->type != TYPE_UINT16)
        return NODE_FAIL(row, error, "%s must have the type uint16", field->key);
    if (is_position && field->mask != 1)
        return NODE_FAIL(row, error, "%s must be one bit, such as \"bits: 0\"", field->key);
    if (text_equal(field->key, "tripped") && field->mask > 0xFF)
        return NODE_FAIL(row, error, "tripped must be up to 8 bits, such as \"bits: 1\"");
    return true;
}

bool signals_check(const struct profile *profile, const struct node *status, struct error *error)
{
    const struct field *tripped = profile_field(profile, "tripped");
    const struct field *tripped_valid = profile_field(profile, "tripped_valid");
    if (!node_check_map(status, "the status of a read_only breaker", signal_keys, error))
        return false;
    if (!node_get(status, "open") == !node_get(status, "closed"))
        return NODE_FAIL(status, error, "status needs either \"open\" or \"closed\"");
    for (const char *const *key = signal_keys; *key; key++) {
        const struct field *field = profile_field(profile, *key);
        if (field && field->section != SECTION_STATUS)
            return NODE_FAIL(status, error, "%s belongs under status", *key);
        if (field && !check_row(field, node_get(status, *key), error))
            return false;
    }
    return !tripped_valid || (tripped && tripped->mask == tripped_valid->mask) ||
           NODE_FAIL(node_at(status, "tripped_valid"), error,
                     "tripped_valid must have as many bits as tripped");
}
