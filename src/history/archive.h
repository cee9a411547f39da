/* Writing history.db, and handing out its summaries for delivery. These functions wait for the
 * disk. While that fails, new entries wait in memory, and are handed out from there. */
#pragma once

#include "base/json.h"
#include "history/data_file.h"
#include "history/entries.h"

enum {
    ARCHIVE_MAX_UNSTORED = 4096,   /* past it the oldest goes */
    ARCHIVE_MAX_WAITING = 1000000, /* past it the oldest is not sent, though it stays stored */
    ARCHIVE_BATCH = 64
};

struct archive;

/* Touches no file yet. */
struct archive *archive_create(const char *directory);
void archive_destroy(struct archive *archive);

/* The devices of the config. Entries that follow go by these names. */
void archive_set_devices(struct archive *archive, const struct key_list *devices);

/* Empties `list`. Nothing is written before archive_store. */
void archive_add(struct archive *archive, struct entry_list *list);

/* Moves what is stored or waits, with the next archive_store. */
void archive_correct(struct archive *archive, struct correction correction);

/* Writes all that waits. A summary that overlaps a stored one of its device is dropped.
 * `clock` is noted too, except for `last_end`. Returns false if it has to be called again. */
bool archive_store(struct archive *archive, struct clock_record clock);

/* All zeros if the file cannot be read. */
struct clock_record archive_clock_record(struct archive *archive);

/* For queries. NULL if the file cannot be read. */
sqlite3 *archive_database(struct archive *archive);

/* archive_upkeep.c */

/* Adds up one finished day, or deletes a day's worth of what is older than `keep`. Returns whether
 * there is more to do. `proven_time` is the present by a proven clock, or 0: the word of another
 * clock alone does not make years old. */
bool archive_tidy(struct archive *archive, usec_t keep, usec_t proven_time);

/* archive_outbox.c */

/* Adds to `batch` the oldest summaries that have not been delivered, ARCHIVE_BATCH at most. */
void archive_next_batch(struct archive *archive, struct entry_list *batch);

/* The first `count` of the last batch have been delivered. Call it once at most for a batch. */
void archive_delivered(struct archive *archive, size_t count);

/* archive_follower.c: a second reader of the stored summaries. It has places, which are seqs by
 * name, and summaries after the lowest of them stay at hand for it. */

/* The highest place, and the only one that a new follower has: it starts at the present. */
#define FOLLOWER_PLACE "place"

/* It takes effect with the next archive_store. A follower that goes loses its places. */
void archive_set_followed(struct archive *archive, bool followed);

struct outbox_row {
    int64_t seq;
    int64_t device; /* lasts over a rename */
};

struct outbox_page {
    struct entry_list entries;
    struct outbox_row rows[ARCHIVE_BATCH]; /* one for each entry */
    json_t *places;                        /* as last saved */
};

/* The oldest summaries after a seq. False if they cannot be read now. Finish the page in any case.
 */
bool archive_read_page(struct archive *archive, int64_t after, struct outbox_page *page);
void outbox_page_finish(struct outbox_page *page);

void archive_save_places(struct archive *archive, json_t *places);
