/* At QoS 0, a broker drops what it refuses without a word. So at the start of a session, and while
 * trips or summaries go out, we subscribe to our own DDATA and see what comes back. A broker that
 * does not let us read it looks like one that refuses it, until anything is heard. */
#pragma once

#include "outputs/sparkplug/members.h"

struct echoes {
    struct members *members;
    char *filter;
    enum hearing {
        HEARING_UNTRIED,
        HEARING_HEARD,
        HEARING_MISSED
    } *devices;      /* as in the members */
    uint64_t firsts; /* how often a device has come to be heard */
    usec_t patience;
    usec_t wanted_until;
    usec_t repeat_at, repeat_delay;
    bool has_warned;

    /* Of the session's first data. */
    enum {
        TRIAL_AWAITING_DATA,
        TRIAL_AWAITING_ECHO,
        TRIAL_FAILED,
        TRIAL_PASSED
    } trial;
    uint64_t data_before;
    struct echo_wait {
        uint64_t mark;  /* of the stream */
        usec_t ends_at; /* NEVER until the broker has read that far */
    } trial_wait;
};

void echoes_init(struct echoes *echoes, struct members *members);
void echoes_finish(struct echoes *echoes);

/* For a new connection, or new devices. */
void echoes_reset(struct echoes *echoes);

/* Keeps the subscription for a while. Returns false until the broker has answered it. */
bool echoes_listen(struct echoes *echoes, usec_t now);

/* Whether a session's first data may go out. */
bool echoes_are_ready(struct echoes *echoes, usec_t now);

/* The index of the device whose DDATA has this topic, or SIZE_MAX. */
size_t echoes_device_of(const struct echoes *echoes, const char *topic);

/* Returns true if the broker had been dropping messages, so that the hosts lack births. */
bool echoes_hear(struct echoes *echoes, size_t device);
void echoes_miss(struct echoes *echoes, size_t device, bool is_trip, usec_t now);

/* A wait for the echoes of all that has been sent. Unless they are `expected`, it is over as soon
 * as the broker has read it. */
struct echo_wait echoes_begin_wait(struct echoes *echoes);
bool echoes_wait_is_over(const struct echoes *echoes, struct echo_wait *wait, bool expected,
                         usec_t now, usec_t *due);

/* While records are in doubt, devices that have not been heard repeat a value now and then. */
void echoes_tick(struct echoes *echoes, bool has_doubts, usec_t now, usec_t *due);
