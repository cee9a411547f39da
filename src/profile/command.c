#include "profile/command.h"

#include <stddef.h>

enum {
    BREAKERS = 1 << KIND_BREAKER,
    REGULATORS = 1 << KIND_REGULATOR,
    METERS = 1 << KIND_METER,
};

const char *const kind_names[] = {"breaker", "regulator", "meter", NULL};

const char *const permission_names[PERMIT_COUNT + 1] = {
    [PERMIT_OPEN] = "open",         [PERMIT_CLOSE] = "close",
    [PERMIT_SETTINGS] = "settings", [PERMIT_PROTECTION_OFF] = "protection_off",
    [PERMIT_CLOCK] = "clock",       [PERMIT_COMMS] = "comms",
    [PERMIT_RUN] = "run",           [PERMIT_STOP] = "stop",
    [PERMIT_RESET] = "reset",       [PERMIT_FACTORY_RESET] = "factory_reset",
};

const char *const command_names[COMMAND_COUNT + 1] = {
    [COMMAND_OPEN] = "open",
    [COMMAND_CLOSE] = "close",
    [COMMAND_ARM] = "arm",
    [COMMAND_ACKNOWLEDGE] = "acknowledge",
    [COMMAND_SYNC_CLOCK] = "sync_clock",
    [COMMAND_REFRESH] = "refresh",
    [COMMAND_RUN] = "run",
    [COMMAND_STOP] = "stop",
    [COMMAND_RESET] = "reset",
    [COMMAND_FACTORY_RESET] = "factory_reset",
    [COMMAND_RESET_RUN_TIME] = "reset_run_time",
    [COMMAND_RESET_TOTAL_RUN_TIME] = "reset_total_run_time",
    [COMMAND_SET] = "settings",
};

static const struct {
    unsigned kinds, needs;
} rules[COMMAND_COUNT] = {
    [COMMAND_OPEN] = {BREAKERS, PERMITS(PERMIT_OPEN)},
    [COMMAND_CLOSE] = {BREAKERS, PERMITS(PERMIT_CLOSE)},
    [COMMAND_ARM] = {BREAKERS | REGULATORS, 0},
    [COMMAND_ACKNOWLEDGE] = {BREAKERS, PERMITS(PERMIT_CLOSE)},
    [COMMAND_SYNC_CLOCK] = {BREAKERS, PERMITS(PERMIT_CLOCK)},
    [COMMAND_REFRESH] = {BREAKERS | REGULATORS | METERS, 0},
    [COMMAND_RUN] = {REGULATORS, PERMITS(PERMIT_RUN)},
    [COMMAND_STOP] = {REGULATORS, PERMITS(PERMIT_STOP)},
    [COMMAND_RESET] = {REGULATORS, PERMITS(PERMIT_RESET)},
    [COMMAND_FACTORY_RESET] = {REGULATORS, PERMITS(PERMIT_FACTORY_RESET)},
    [COMMAND_RESET_RUN_TIME] = {REGULATORS, PERMITS(PERMIT_RESET)},
    [COMMAND_RESET_TOTAL_RUN_TIME] = {REGULATORS, PERMITS(PERMIT_RESET)},
    [COMMAND_SET] = {BREAKERS | REGULATORS | METERS, 0},
};

unsigned command_needs(enum command command)
{
    return rules[command].needs;
}

bool command_fits(enum command command, enum device_kind kind)
{
    return rules[command].kinds & 1U << kind;
}

bool command_has_action(enum command command)
{
    return rules[command].needs && command != COMMAND_ACKNOWLEDGE;
}

bool permission_fits(enum permission permission, enum device_kind kind)
{
    bool of_a_command = false;
    for (enum command command = 0; command < COMMAND_COUNT; command++) {
        if (rules[command].needs != PERMITS(permission))
            continue;
        if (command_fits(command, kind))
            return true;
        of_a_command = true;
    }
    return !of_a_command;
}
