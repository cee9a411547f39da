/* The two lists of records that wait on the disk, behind one interface. */
#pragma once

#include "outputs/history/history.h"
#include "outputs/mqtt/session.h"
#include "outputs/sparkplug/metrics.h"

struct record {
    int64_t seq;
    char *key;                          /* of its device, under any name */
    const struct device_config *device; /* NULL if that is not in the config */
    json_t *payload;
    struct bytes sent; /* until the broker has sent it back */
};

struct page {
    struct record *records; /* ARCHIVE_BATCH at most; fewer at the end of the list */
    size_t count;
    json_t *places; /* as stored; NULL if reading has failed */
};

void page_clear(struct page *page);

struct feed {
    enum part part;
    bool waits_for_absent; /* records of a device that has left the config stay due */
    int64_t doubt_span;    /* as in bookmark.h */

    /* It rises when the list may have grown. */
    uint64_t (*additions)(const struct output_host *host);

    /* Returns NULL if reading is not possible now. Otherwise call `end`, at any time. */
    void *(*begin)(const struct output_host *host, int64_t after);
    bool (*collect)(void *reading, const struct output_host *host, const struct config *config,
                    struct page *page);
    void (*end)(void *reading);

    void (*save)(const struct output_host *host, const json_t *places);
};

extern const struct feed trip_feed, summary_feed;

/* Call at the start and after each reload, also if the output is off. The first time that it is on,
 * it starts at the present. */
void trip_feed_prepare(struct store *store, bool enabled);
