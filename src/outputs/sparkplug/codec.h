/* Sparkplug B payloads, by way of protobuf-c. */
#pragma once

#include "outputs/mqtt/session.h"
#include "outputs/sparkplug/metrics.h"

#define REBIRTH_METRIC "Node Control/Rebirth"

/* What one message says. All zeros is an empty one. */
struct contents {
    struct contents_entry {
        const struct metric *metric;
        json_t *value;
    } *entries;
    size_t count;
    usec_t wall; /* of all values */
    bool is_birth, is_historical;
};

/* Takes over `value`, which is as from metric_value. */
void contents_add(struct contents *contents, const struct metric *metric, json_t *value);
void contents_finish(struct contents *contents);

/* The bytes are for free(). `seq` is -1 for none. */
struct bytes codec_encode(const struct contents *contents, int seq, usec_t wall);

/* Whether the payload of an NCMD sets REBIRTH_METRIC to true. */
bool codec_asks_for_rebirth(const void *payload, size_t size);
