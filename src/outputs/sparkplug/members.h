/* What the hosts have been told of each device, and the births, deaths and data that bring that up
 * to date with the view. */
#pragma once

#include "outputs/sparkplug/publisher.h"
#include "store/store.h"

struct member {
    const struct metric_table *table;
    json_t **values; /* as last published, for each metric of the table */
    enum life {
        LIFE_DEAD,
        LIFE_BORN,
        LIFE_VISITING, /* offline, and born only to tell of its trips */
        LIFE_TOO_LARGE /* its birth, for the broker */
    } life;
    usec_t born_wall;
    unsigned changed;                 /* a bit for each part that may differ from `values` */
    bool has_telemetry, has_settings; /* that stand for the present */
    usec_t online_at;                 /* NEVER while it is not */
    usec_t trip_due_until;            /* a new trip is on its way through the journal */
    usec_t summary_end;               /* of the one in `values` */
};

struct members {
    struct publisher *publisher;
    const struct store *store;
    const struct view *view;
    struct metric_table *tables; /* as in config->profiles */
    struct member *devices;      /* as in config->devices */
    size_t table_count, device_count;
    size_t turn;        /* the device that is first to send data */
    uint64_t chances;   /* births and losses so far: after each, more records may be able to go */
    uint64_t data_sent; /* messages so far */
};

void members_init(struct members *members, struct publisher *publisher, const struct store *store,
                  const struct view *view);
void members_finish(struct members *members);

/* After a reload. Returns true if devices or metrics have changed, so that all must be born anew.
 * If the node `is_alive`, devices that have gone get their death. */
bool members_follow(struct members *members, const struct view *view, bool is_alive);

void members_take(struct members *members, const struct report *report, usec_t now);

/* Whether every device is known to be offline, or has all that its birth needs. */
bool members_is_complete(const struct members *members);

/* After an NBIRTH, no device is born. */
void members_forget_births(struct members *members);

/* Returns true if no birth is left to send. These two lower `due` to when to call again. */
bool members_send_births(struct members *members, usec_t now, usec_t *due);
void members_send_changes(struct members *members, usec_t now, usec_t *due);

/* A breaker may lose its supply with a trip, and stay without it for days. So an offline one can
 * have a birth in which nothing present is known, then its trips, and then its death again. */
bool members_may_visit(const struct members *members, size_t index);
void members_begin_visit(struct members *members, size_t index, usec_t now);
void members_end_visits(struct members *members);

/* The rest is for devices that are born. */

/* Sends at once what has changed in that part. */
void members_send_part(struct members *members, size_t index, enum part part, usec_t now);

/* Sends one value again, to see whether the broker takes it. */
void members_repeat_a_value(struct members *members, size_t index);

/* Sends a whole trip or summary: as the current value if it is, and else as a historical one.
 * Returns its bytes for free(). */
struct bytes members_send_record(struct members *members, size_t index, enum part part,
                                 const json_t *record);
