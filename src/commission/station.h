/* One address on a link. Every read goes through the reader's guard against late replies. */
#pragma once

#include "commission/link.h"

#define CHECK_THE_WIRING                                                                           \
    "Check that A is on terminal 10 and B on terminal 11 of a breaker, and try them the other "    \
    "way round: adapters disagree on the names. Check the control power, and the address and "     \
    "baud rate in the device's menu."
#define CHECK_FOR_TWINS                                                                            \
    "Two devices at one address do this: give each its own in its menu (breakers leave the "       \
    "factory with 3). Otherwise check the parity, termination and bias, and that the bus has no "  \
    "other master."
#define CHECK_THE_BIAS                                                                             \
    "A line without bias does this. Switch on the bias (fail-safe) resistors at one place, "       \
    "usually "                                                                                     \
    "the adapter, and check the termination at both ends."
#define TRY_AGAIN_LATER                                                                            \
    "Try again in a minute. If it stays so, look at the device's display, and check that the bus " \
    "has no other master."

enum {
    SWEEP_PROBES = 2,  /* CHINT's breakers and the regulator may ignore all but their own */
    STATION_PROBES = 3 /* and a meter may ignore function 03 */
};

struct station {
    struct link *link;
    int address;
    struct reader reader;
    struct request answered; /* the probe that it answered last, or else its model's */
    uint8_t exception;       /* in the last reply, or 0 */
};

enum presence {
    PRESENCE_SILENT,
    PRESENCE_ANSWERS,
    PRESENCE_GARBLED,
    PRESENCE_ECHO, /* the adapter and local_echo disagree */
};

/* How a few reads in a row went. */
struct sounding {
    unsigned sent, lost;
    usec_t slowest; /* from the end of a request to its reply */
    usec_t rest;    /* the request_gap that stopped the losses, or 0 */
};

void station_init(struct station *station, struct link *link, int address,
                  const struct profile *profile);
void station_finish(struct station *station);

/* Forgets the values, but not the replies that are owed. */
void station_set_profile(struct station *station, const struct profile *profile);

/* A read that any device of this model answers. */
struct request station_probe(int address, const struct profile *profile);

/* For a device of no known model, with `index` below STATION_PROBES. The models have no register in
 * common, and a device may ignore those that it lacks. */
struct request station_blind_probe(int address, size_t index);

/* Whether anything is there. */
enum presence station_call(struct station *station);

/* The same, switching the link's local_echo on or off if that turns out to be wrong. */
enum presence station_call_adapting(struct station *station);

/* For a station that used to answer. */
bool station_is_gone(struct station *station);

/* For a station that answers. A rest that it turns out to need stays in force on the link. */
struct sounding station_sound(struct station *station);

/* Reads exactly `block`, listed or not, with a few tries. True if reply->values can be trusted. */
bool station_ask(struct station *station, struct block block, struct reply *reply);

/* The same, with the function that `profile` has for it. */
bool station_ask_as(struct station *station, const struct profile *profile, struct block block,
                    struct reply *reply);

/* Reads `set` into the image, as far as the device gives it. False if it stopped answering. Only
 * values that were read this way may be taken from the image. */
bool station_read(struct station *station, const struct register_set *set);
