/* The vocabulary of commands and permissions, shared by config, profiles and devices. */
#pragma once

#include <stdbool.h>

enum device_kind {
    KIND_BREAKER,
    KIND_REGULATOR,
    KIND_METER,
};

enum permission {
    PERMIT_OPEN,
    PERMIT_CLOSE,
    PERMIT_SETTINGS,
    PERMIT_PROTECTION_OFF,
    PERMIT_CLOCK,
    PERMIT_COMMS,
    PERMIT_RUN,
    PERMIT_STOP,
    PERMIT_RESET,
    PERMIT_FACTORY_RESET,
    PERMIT_COUNT,
};

/* A set of permissions is an unsigned with these bits. */
#define PERMITS(permission) (1U << (permission))

enum command {
    COMMAND_OPEN,
    COMMAND_CLOSE,
    COMMAND_ARM,
    COMMAND_ACKNOWLEDGE,
    COMMAND_SYNC_CLOCK,
    COMMAND_REFRESH,
    COMMAND_RUN,
    COMMAND_STOP,
    COMMAND_RESET,
    COMMAND_FACTORY_RESET,
    COMMAND_RESET_RUN_TIME,
    COMMAND_RESET_TOTAL_RUN_TIME,
    COMMAND_SET, /* a write of settings; it has a topic of its own */
    COMMAND_COUNT,
};

/* Indexed by the enums, and NULL-terminated. */
extern const char *const kind_names[], *const permission_names[], *const command_names[];

/* The set that `allow` must hold. For COMMAND_SET it depends on the keys, and this is empty. */
unsigned command_needs(enum command command);

bool command_fits(enum command command, enum device_kind kind);
bool permission_fits(enum permission permission, enum device_kind kind);

/* Whether it writes registers that the profile has to name. */
bool command_has_action(enum command command);

/* open and stop: the safe direction, which goes ahead of everything. */
static inline bool command_switches_off(enum command command)
{
    return command == COMMAND_OPEN || command == COMMAND_STOP;
}

/* close and run: the dangerous direction. */
static inline bool command_switches_on(enum command command)
{
    return command == COMMAND_CLOSE || command == COMMAND_RUN;
}
