/* Finds RTU frames among stray bytes. libmodbus cannot: it takes the first byte for an address. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    FUNCTION_READ = 0x03,
    FUNCTION_READ_INPUT = 0x04,
    FUNCTION_WRITE = 0x06,
    EXCEPTION_BIT = 0x80,

    BODY_BYTES = 6,     /* unit, function and two words: all that our requests hold */
    REQUEST_BYTES = 8,  /* with the CRC */
    SHORTEST_FRAME = 5, /* also what a reply has besides its registers */
    MOST_STRAYS = 32,   /* before or after a reply that is still believed */
};

struct rtu_match {
    enum {
        RTU_NOTHING,    /* stray bytes at most */
        RTU_UNFINISHED, /* the reply has begun */
        RTU_DAMAGED,    /* the reply, with a wrong CRC */
        RTU_ECHO,       /* the read itself */
        RTU_SOUND,      /* a frame from any device, with a right CRC */
    } kind;
    size_t start, length; /* of an echo or a sound frame */
};

/* The first thing in `bytes` that is not a stray byte, after the request with this `body`. What
 * begins like the reply is never skipped, so no frame is ever found inside of it or behind it. */
struct rtu_match rtu_find(const uint8_t *bytes, size_t length, const uint8_t *body);

/* The offset of the request with this `body`, or `length` if it is not there. */
size_t rtu_find_request(const uint8_t *bytes, size_t length, const uint8_t *body);

/* How many of `bytes` are left from the first that can be an address. A line without bias gives
 * bytes that cannot, such as 0x00 and 0xFF, whenever a transmitter is switched on or off. */
size_t rtu_count_from_address(const uint8_t *bytes, size_t length);
