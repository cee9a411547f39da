/* One Modbus request and what came of it, and how long such things take on a wire. */
#pragma once

#include "config/config.h"

enum modbus_exception {
    EXCEPTION_BAD_ADDRESS = 0x02,
    EXCEPTION_BAD_VALUE = 0x03,
    EXCEPTION_FAILURE = 0x04, /* from the regulator: the request's CRC was bad */
    EXCEPTION_BUSY = 0x06,
    EXCEPTION_NO_PATH = 0x0A,   /* from a gateway */
    EXCEPTION_NO_ANSWER = 0x0B, /* from a gateway: the device was silent */
};

/* What the standard means by an exception code, in a few words. */
const char *exception_name(unsigned code);

struct request {
    uint8_t unit;
    bool write; /* function 06 */
    bool input; /* of a read: function 04; otherwise 03 */
    uint16_t address;
    uint16_t count; /* of a read */
    uint16_t value; /* of a write */
    bool linger;    /* after a time-out, keep the line free for a while: the reply may yet come */
    usec_t timeout; /* of a read, in place of the line's own; or 0 */
    const struct serial_format *format; /* for this request alone; NULL for the line's own */
};

/* Apart from the first, these are the kinds of error that are counted. */
enum outcome {
    OUTCOME_OK,
    OUTCOME_TIMEOUT,
    OUTCOME_LATE, /* the reply came, after the time-out, and was dropped */
    OUTCOME_CRC,
    OUTCOME_INCOMPLETE, /* the reply broke off */
    OUTCOME_WRONG_ADDRESS,
    OUTCOME_MISMATCH, /* a sound frame that does not answer the request */
    OUTCOME_ECHO,     /* our own request came back, or with local_echo did not */
    OUTCOME_NOISE,    /* bytes outside any reply */
    OUTCOME_EXCEPTION,
    OUTCOME_PORT, /* the port failed, perhaps after the request went out */
    OUTCOME_COUNT,
};

extern const char *const outcome_names[];

struct reply {
    enum outcome outcome;
    uint8_t exception;
    unsigned stray; /* bytes before and after it that were skipped */
    usec_t sent, ended;
    uint16_t values[MAX_READ];
    bool unheard; /* a time-out that is probably due to a missing pause; the bus sets this */
};

/* Whether the device itself has answered in time, be it with an exception. */
static inline bool reply_is_answer(const struct reply *reply)
{
    return reply->outcome == OUTCOME_OK || reply->outcome == OUTCOME_EXCEPTION;
}

struct timing {
    usec_t character;
    usec_t gap;        /* kept before each request */
    usec_t turnaround; /* how long devices take to start a reply, on average */
    usec_t timeout;
};

/* With a typical turnaround, until one is measured. */
struct timing timing_of(const struct line_config *line);

/* How long a read of `count` registers holds the line. */
usec_t timing_read(const struct timing *timing, unsigned count);

/* How long a request that gets no reply holds it. */
usec_t timing_silence(const struct timing *timing);

/* When the line fell quiet in an exchange: after the reply, or without one after the request. */
usec_t timing_quiet_since(const struct timing *timing, const struct reply *reply);

/* The longest read that still lets an `open` through in time. */
unsigned timing_longest_read(const struct timing *timing);

/* Whether `request` reads all of the `count` registers from `address` on. */
static inline bool request_covers(const struct request *request, unsigned address, unsigned count)
{
    return !request->write && request->address <= address &&
           request->address + request->count >= address + count;
}
