/* A profile describes one model's registers. It never changes once loaded, so threads share it. */
#pragma once

#include "profile/alarm.h"
#include "profile/command.h"
#include "profile/curve.h"
#include "profile/field.h"
#include "yaml/document.h"

enum {
    PROFILE_MAX_REGISTERS = 512,
    MAX_READ = 125, /* registers: the limit of Modbus itself */
    TRIP_LOG_MAX = 16,
    RECORD_HEADER = 4,   /* registers: three of time, and the cause */
    RECORD_CURRENTS = 4, /* L1, L2, L3, neutral */
    RECORD_FALLBACKS = 2,
    COMMAND_MAX_WRITES = 3,
};

enum register_flag {
    REGISTER_GLUED = 1 << 0,      /* continues the value before it: never read apart from it */
    REGISTER_WRITE_ONLY = 1 << 1, /* no read may span it */
    REGISTER_OPTIONAL = 1 << 2,   /* a healthy device may lack it */
    REGISTER_INPUT = 1 << 3,      /* read with function 04, not 03 */
};

/* A listed register. Its index in the profile's sorted table is its slot. */
struct register_info {
    uint16_t address;
    uint8_t flags;
    const struct field *field; /* the first that lies in it, or NULL */
};

/* Slots in rising order. */
struct register_set {
    uint16_t *slots;
    size_t count;
};

struct record_layout {
    uint16_t address, duration;
    bool has_currents, has_fallbacks;
    uint16_t currents[RECORD_CURRENTS];
    uint16_t fallbacks[RECORD_FALLBACKS]; /* another place for the last two currents */
};

/* A breaker's cause of a trip, or a regulator's fault. */
struct cause {
    int code;
    const char *name, *description;
    uint16_t address, bit; /* of a read-only breaker: where it shows */
};

struct action {
    uint16_t addresses[COMMAND_MAX_WRITES];
    size_t count; /* 0 if the model lacks the command */
    uint16_t value;
};

struct assumption {
    const char *key, *text;
    enum {
        ASSUMED_ALWAYS,
        ASSUMED_ON_DOUBLE_STEP,
        ASSUMED_ON_GUESSED_FACTOR
    } when;
};

struct profile {
    const char *model, *title, *manufacturer; /* the last may be NULL */
    const char *lookalikes;                   /* why scan cannot be sure of this model, or NULL */
    enum device_kind kind;
    bool read_only; /* nothing is ever written to it. Every meter is so */
    int default_address;
    int longest_read, read_alignment; /* in registers */
    struct bounds single_step_frames;

    struct field *fields; /* in the order of the file, section by section */
    size_t field_count;
    struct record_layout records[TRIP_LOG_MAX];
    size_t record_count;
    struct cause *causes;
    size_t cause_count;
    struct assumption *assumptions;
    size_t assumption_count;
    struct action actions[COMMAND_COUNT];
    struct stage_data curves[TRIP_STAGE_COUNT];
    struct alarm_rule alarms[ALARM_COUNT];

    struct register_info *registers;
    size_t register_count;
    struct register_set sections[SECTION_COUNT];
    struct register_set first_measurements; /* with the setting that the load refers to */
    struct register_set live;               /* the status, a current and a voltage */
    struct register_set whole_log;     /* of a read-only breaker: the registers of its causes */
    struct register_set newest_record; /* with the header of the record after it */
    /* The read that shows whether the device is there. A meter's is its first measurement. */
    uint16_t status_address, status_count;

    struct documents documents; /* owns the strings */
};

/* NULL-terminated. */
extern const char *const builtin_models[];

/* Loads `model` from the file at `path`, or the built-in one if `path` is NULL. */
struct profile *profile_load(const char *model, const char *path, struct error *error);

/* The same from memory; `name` stands for the file in errors. */
struct profile *profile_parse(const char *model, const char *name, const char *text, size_t length,
                              struct error *error);
void profile_destroy(struct profile *profile);

/* NULL if there is none. */
const struct field *profile_field(const struct profile *profile, const char *key);
const struct cause *profile_cause(const struct profile *profile, int code);

/* The slot of `address`, or -1 if it is not listed. */
int profile_slot(const struct profile *profile, uint16_t address);

/* The slots that `count` registers from `address` on hold: from `first` up to `end`. A value of
 * which they hold only a part is left out. */
void profile_slots_in(const struct profile *profile, unsigned address, unsigned count,
                      size_t *first, size_t *end);

/* Whether a read from `address` on takes function 04. */
bool profile_is_input(const struct profile *profile, unsigned address);

static inline bool profile_has_position(const struct profile *profile)
{
    return profile->kind != KIND_METER;
}

/* Whether it is a breaker that tells of its trips by status bits alone. */
static inline bool profile_has_signals(const struct profile *profile)
{
    return profile->kind == KIND_BREAKER && profile->read_only;
}

bool profile_has_command(const struct profile *profile, enum command command);
