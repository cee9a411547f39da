/* Gets one feed's records to the broker, at least once and each device's in order. It goes page by
 * page, and saves its places when the broker has sent a page's messages back, or has failed to. */
#pragma once

#include "outputs/sparkplug/bookmark.h"
#include "outputs/sparkplug/echoes.h"
#include "outputs/sparkplug/feeds.h"

struct backlog {
    const struct feed *feed;
    const struct output_host *host;
    struct echoes *echoes;
    enum {
        BACKLOG_IDLE,
        BACKLOG_READING,
        BACKLOG_SENDING,
        BACKLOG_AWAITING_ECHOES
    } state;

    json_t *saved; /* the places; NULL until they have been read */
    struct bookmark bookmark;
    int64_t after;               /* the seq that this pass has reached */
    bool has_more;               /* after that */
    uint64_t additions, chances; /* as of the last read, and of the start of the pass */
    usec_t read_at, pass_at;     /* the earliest for the next of each */

    void *reading;
    struct page page;
    size_t next; /* record of the page */
    struct echo_wait wait;
};

void backlog_init(struct backlog *backlog, const struct feed *feed, const struct output_host *host,
                  struct echoes *echoes);
void backlog_finish(struct backlog *backlog);

/* Goes back to the saved places. Call it when the connection ends, or the devices change. */
void backlog_rewind(struct backlog *backlog);

/* After a reload that has kept the devices. */
void backlog_follow(struct backlog *backlog, const struct config *config);

/* Only while the node and its devices are born. Lowers `due` to when to call again. */
void backlog_tick(struct backlog *backlog, usec_t now, usec_t *due);

/* For each DDATA that the broker sends back. */
void backlog_hear(struct backlog *backlog, const struct mqtt_message *message);

/* Whether a stop now would leave something unsent, or have it sent twice. */
bool backlog_is_busy(const struct backlog *backlog);
