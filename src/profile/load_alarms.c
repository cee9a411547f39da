/* The alarms of a profile. */
#include "base/text.h"
#include "profile/load.h"

/* In the order of the enum. */
static const char *const kind_keys[] = {"highest", "lowest", "unbalance", NULL};

static bool find_field(const struct profile *profile, enum section section, const char *key,
                       const struct node *place, const struct field **out, struct error *error)
{
    *out = profile_field(profile, key);
    if (!*out || (*out)->section != section)
        return NODE_FAIL(place, error, "this alarm needs \"%.64s\" under %s", key,
                         section_names[section]);
    return true;
}

static bool find_settings(const struct profile *profile, struct alarm_rule *rule, const char *stage,
                          const struct node *place, struct error *error)
{
    static const char *const endings[] = {"mode", "pickup", "pickup_time", "dropout",
                                          "dropout_time"};
    const struct field **fields[] = {&rule->mode, &rule->pickup, &rule->pickup_time, &rule->dropout,
                                     &rule->dropout_time};
    for (size_t i = 0; i < COUNT_OF(endings); i++) {
        AUTO_FREE char *key = xasprintf("%s_%s", stage, endings[i]);
        if (!find_field(profile, SECTION_SETTINGS, key, place, fields[i], error))
            return false;
    }
    return true;
}

static bool load_rule(const struct profile *profile, struct alarm_rule *rule, const char *stage,
                      const struct node *row, struct error *error)
{
    if (!node_check_map(row, stage, kind_keys, error))
        return false;
    if (row->count != 1)
        return NODE_FAIL(row, error,
                         "%s takes one of highest, lowest and unbalance: set the others to null",
                         stage);
    const struct node *list = node_value(row, 0);
    size_t count = node_item_count(list);
    if (count < 1 || count > ALARM_MAX_INPUTS)
        return NODE_FAIL(list, error, "%s takes 1 to %d measurements", stage, ALARM_MAX_INPUTS);
    for (size_t i = 0; i < count; i++) {
        const char *key;
        if (!node_to_text(node_item(list, i), "a measurement", &key, error) ||
            !find_field(profile, SECTION_MEASUREMENTS, key, node_item(list, i), &rule->inputs[i],
                        error))
            return false;
    }
    if (!find_settings(profile, rule, stage, row, error))
        return false;
    rule->kind = text_find(kind_keys, node_key(row, 0)->text);
    rule->input_count = count;
    return true;
}

bool alarms_load(struct profile *profile, const struct node *root, struct error *error)
{
    const struct node *map = node_get(root, "alarms");
    if (map && profile->kind != KIND_BREAKER)
        return NODE_FAIL(map, error, "only a breaker has alarms");
    if (!node_check_map(map, "alarms", alarm_names, error))
        return false;
    for (size_t stage = 0; stage < ALARM_COUNT; stage++) {
        const struct node *row = node_get(map, alarm_names[stage]);
        /* An inherited alarm goes with any field of it that the user's profile has removed. */
        if (row && !load_rule(profile, &profile->alarms[stage], alarm_names[stage], row, error) &&
            text_equal(row->file, root->file))
            return false;
    }
    return true;
}
