/* The registers that a profile's commands write. */
#include "base/text.h"
#include "profile/load.h"

static bool load_action(struct action *action, enum command command, const struct node *row,
                        struct error *error)
{
    const char *name = command_names[command];
    bool clock = command == COMMAND_SYNC_CLOCK;
    bool switches = command_switches_on(command) || command_switches_off(command);
    const char *const *keys = clock ? NAMES("address") : NAMES("address", "value");
    int value = 0;
    if (!node_check_map(row, name, keys, error) || !node_require(row, name, keys, error) ||
        !read_addresses(row, "address", clock ? COMMAND_MAX_WRITES : 1,
                        switches ? 1 : COMMAND_MAX_WRITES, action->addresses, &action->count,
                        error) ||
        !read_integer(row, "value", 0, 0xFFFF, &value, error))
        return false;
    action->value = (uint16_t)value;
    return true;
}

/* Of two rows that clash, the one in the user's file rather than the built-in one it extends. */
static const struct node *to_blame(const struct node *root, const struct node *a,
                                   const struct node *b)
{
    return text_equal(a->file, root->file) ? a : b;
}

/* A slip in a profile must not let one permission do another's work. */
static bool check_action(const struct profile *profile, const struct node *root,
                         enum command command, struct error *error)
{
    const struct node *rows = node_get(root, "commands");
    const char *name = command_names[command];
    const struct action *action = &profile->actions[command];
    for (size_t i = 0; i < action->count; i++) {
        for (size_t j = 0; j < profile->field_count; j++) {
            const struct field *field = &profile->fields[j];
            if (!field->writable || field->address != action->addresses[i])
                continue;
            const struct node *row =
                node_get(node_get(root, section_names[field->section]), field->key);
            return NODE_FAIL(to_blame(root, row, node_get(rows, name)), error,
                             "%s and the writable %s share the register 0x%04X", name, field->key,
                             field->address);
        }
        for (enum command other = 0; other < command; other++) {
            const struct action *earlier = &profile->actions[other];
            if (earlier->count && earlier->addresses[0] == action->addresses[i] &&
                earlier->value == action->value)
                return NODE_FAIL(
                    to_blame(root, node_get(rows, name), node_get(rows, command_names[other])),
                    error, "%s and %s write the same value to the same register",
                    command_names[other], name);
        }
    }
    return true;
}

bool commands_load(struct profile *profile, const struct node *root, struct error *error)
{
    const struct node *map = node_get(root, "commands");
    const char *possible[COMMAND_COUNT + 1] = {0};
    size_t count = 0;
    for (enum command command = 0; command < COMMAND_COUNT; command++)
        if (command_fits(command, profile->kind) && command_has_action(command))
            possible[count++] = command_names[command];
    if (!node_check_map(map, "commands", possible, error))
        return false;
    for (enum command command = 0; command < COMMAND_COUNT; command++) {
        const struct node *row = node_get(map, command_names[command]);
        if (row && (!load_action(&profile->actions[command], command, row, error) ||
                    !check_action(profile, root, command, error)))
            return false;
    }
    return true;
}
