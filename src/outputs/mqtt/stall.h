/* Judges how old a message from the broker may be. MQTT carries no time, so the evidence is the
 * answers to probes. No I/O.
 *
 * An answer comes behind all that the broker has sent, but overtakes what it has queued. A broker
 * queues only while messages are in flight, and may answer a probe before it acts on the
 * acknowledgement just ahead of that. So only two probes in turn, with no message meanwhile, show
 * that nothing was waiting. And no probe shows what a sender still holds, or what the broker has
 * yet to read: after a stall, all messages are suspect for a while. */
#pragma once

#include "base/clock.h"

#define PROBE_INTERVAL (700 * MSEC)

struct stall_guard {
    usec_t answered_until; /* what arrives by then has not waited on the wire */
    usec_t prompt_until;   /* nor in the broker's queue */
    usec_t last_message;
    usec_t acknowledged_at; /* when the first probe behind that was answered, or NEVER */
    usec_t recovery_time;   /* for which the link must be prompt after the latest stall */
    usec_t recovered_at;    /* when it will have been */
    usec_t drained_at;      /* the same, or later while messages follow each other with no pause */
};

/* For the start, and for times without probes. */
void stall_assume_prompt(struct stall_guard *guard, usec_t now);

/* The time without a connection counts as a stall. */
void stall_connected(struct stall_guard *guard, usec_t now);

/* `slow` means that the answer took much longer than usual. Returns when another probe is wanted
 * to settle what is in the broker's queue, or NEVER. */
usec_t stall_probe_answered(struct stall_guard *guard, usec_t sent_at, usec_t answered_at,
                            bool slow);

/* Ask before stall_message. Only the first message of a burst wants one. */
bool stall_wants_probe_behind_message(const struct stall_guard *guard);

/* Call for every message, in order. Returns its `held_up`. */
usec_t stall_message(struct stall_guard *guard, usec_t received);
