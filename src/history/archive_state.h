/* The inside of the archive, for its own files. */
#pragma once

#include "history/archive.h"

struct archive {
    struct data_file file;
    struct key_list present;
    bool devices_changed;
    struct correction correction;

    struct entry_list unstored;
    size_t unstored_delivered; /* so many of its first entries need not be sent again */
    size_t dropped;

    /* The file's own note falls behind this while it cannot be written. */
    int64_t delivered_seq;
    int64_t last_seq; /* the highest in any file of this run */

    /* What delivering each summary of the last batch settles. */
    struct {
        int64_t seq;     /* or 0 for */
        size_t unstored; /* a count of first entries; 0 if they have gone since */
    } batch[ARCHIVE_BATCH];

    bool followed;
    usec_t may_forget; /* how much old history an unproven clock may still delete */
};

/* The later of the file's note and our own. */
int64_t archive_delivered_seq(const struct archive *archive, sqlite3 *db);

/* Fills `entries`, which is empty, and as many `rows`. Returns SQLITE_OK or the error. */
int archive_read_outbox(struct archive *archive, sqlite3 *db, int64_t after,
                        struct entry_list *entries, struct outbox_row rows[ARCHIVE_BATCH]);

/* The follower's lowest and highest place. Without one, these are beyond any seq, and 0. */
int64_t archive_follower_first(sqlite3 *db);
int64_t archive_follower_last(sqlite3 *db);

/* Gives a new follower its place, or deletes those of one that has gone. */
int archive_follower_update(const struct archive *archive, sqlite3 *db, int64_t last_seq);

/* Call when periods from `wall` on have changed. */
int archive_forget_days(sqlite3 *db, usec_t wall);
