/* Gives an edge node's messages their topics and sequence numbers. */
#pragma once

#include "outputs/mqtt/stream.h"
#include "outputs/sparkplug/codec.h"

struct publisher {
    struct stream *stream;
    char *group, *node;
    uint8_t seq; /* of the next message */
    usec_t paced_until;
};

/* For free(). `device` may be NULL. */
char *publisher_topic(const struct publisher *publisher, const char *type, const char *device);

/* Returns false if it is too large for the broker. `copy`, unless NULL, gets its bytes for free().
 */
bool publisher_send(struct publisher *publisher, const char *type, const char *device,
                    const struct contents *contents, struct bytes *copy);

/* Births and backlogs come in bulk, and are paced. If there is no turn now, this lowers `due` to
 * when there may be. */
bool publisher_has_turn(const struct publisher *publisher, usec_t now, usec_t *due);
void publisher_spend_turn(struct publisher *publisher, usec_t now);
