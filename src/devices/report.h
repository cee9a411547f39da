/* What a bus thread tells the main thread. These are plain values: each output formats them. */
#pragma once

#include "base/queue.h"
#include "config/config.h"
#include "devices/register_table.h"
#include "profile/trip_log.h"

/* On is closed for a breaker, and running for a regulator. */
enum position {
    POSITION_UNKNOWN,
    POSITION_OFF,
    POSITION_ON
};

struct device_state {
    enum position position;
    bool tripped, locked_out; /* of a breaker */
    uint16_t status_word;     /* of a breaker */
    unsigned alarms;          /* of a breaker: a bit for each of alarm_names */
    uint16_t fault_code;      /* of a regulator; 0 for none */
    usec_t wall;              /* when this state was first seen */
};

/* A device's registers as they were believed at one time. profile/field.h decodes them. */
struct sample {
    usec_t wall;
    struct image image;
    struct scaling scaling;
    uint8_t address;     /* where the device answers */
    double load;         /* of a breaker's telemetry, in percent, to one decimal; NAN if unknown */
    double time_to_trip; /* the same, in seconds */
    bool start_unseen;   /* of the overload, so there may be less time */
    const char *no_time_to_trip; /* of a breaker's info: a static reason, or NULL */
};

struct trip_list {
    int64_t count;              /* announced by this gateway */
    struct timestamp last_time; /* of the latest of those; empty if there is none */
    struct trip_log log;
    int current_factor;
};

enum event_type {
    EVENT_TRIP,
    EVENT_OPENED,
    EVENT_CLOSED,
    EVENT_SETTING_CHANGED,
    EVENT_OVERLOAD,
    EVENT_OVERLOAD_CLEARED,
    EVENT_ALARM,
    EVENT_ALARM_CLEARED,
    EVENT_FAULT,
    EVENT_FAULT_CLEARED,
};

struct event {
    enum event_type type;
    char id[64];
    usec_t wall;
    bool commanded; /* opened, closed and setting_changed: the source is a command */
    union {
        struct {
            struct trip_record record;
            int current_factor;
            bool recovered, more_may_be_missing;
            bool predicted; /* a countdown ran up to it */
            usec_t predicted_wall, predicted_duration;
        } trip;
        struct {
            const struct field *field;
            uint16_t old_code, new_code; /* the field's bits */
            struct scaling scaling;
        } setting;
        struct {
            double load, time_to_trip;
            bool start_unseen;
        } overload;
        struct {
            unsigned stage; /* of alarm_names */
            double value;
        } alarm;
        uint16_t fault_code;
    };
};

enum report_kind {
    REPORT_INFO,      /* `sample`: the nameplate and the line's settings */
    REPORT_STATE,     /* `state` */
    REPORT_SETTINGS,  /* `sample` */
    REPORT_TRIPS,     /* `trips` */
    REPORT_FINDINGS,  /* nothing: the main thread has renewed those in the view */
    REPORT_ONLINE,    /* `online`. It follows the state that it vouches for */
    REPORT_TELEMETRY, /* `sample` */
    REPORT_REGISTERS, /* `registers`, only of a device that modbus_server serves */
    REPORT_EVENTS,    /* `events`, perhaps none, to be stored in one go with `memory` */
    REPORT_RESULT,    /* `result` */
    REPORT_STATS,     /* `stats`, of `bus` */
    REPORT_LOG,       /* `log` */
};

/* It owns all that it points to, other than the config. Whoever keeps a part sets it to NULL. */
struct report {
    struct queue_item item;
    enum report_kind kind;
    const struct device_config *device; /* NULL for a result, stats or a log line */
    union {
        struct sample *sample;
        struct device_state state;
        struct trip_list *trips;
        struct register_table *registers;
        bool online;
        struct {
            struct event *list;
            size_t count;
            json_t *memory;    /* what the device must know after a restart; NULL if unchanged */
            char *former_name; /* if not NULL, the memory stored under this name is to go */
            bool moved;        /* the name now stands for another memory than before */
        } events;
        struct {
            char *name; /* that the command was sent to. A reload may since have removed it */
            json_t *payload;
            uint64_t ticket;         /* the order's */
            struct sample *settings; /* that a write of settings was planned against, or NULL */
        } result;
        struct {
            const struct bus_config *bus;
            struct bus_figures *figures; /* of bus/stats.h; one block */
        } stats;
        struct {
            int priority;
            char *line;
        } log;
    };
};

/* How long a value that is read every `interval` stands for the present. A bus may be busy. */
static inline usec_t stale_after(usec_t interval)
{
    return 3 * interval + 30 * SECOND;
}

/* Queues a copy of `report`, which takes over what it points to. */
void report_send(struct queue *queue, struct report report);
void report_destroy(struct report *report);

/* A copy of `image`, with nothing else filled in. */
struct sample *sample_create(const struct image *image);
void sample_destroy(struct sample *sample);

/* NAN if there is no sample, or the value is unknown, off or a name. */
double sample_number(const struct sample *sample, const struct field *field);
