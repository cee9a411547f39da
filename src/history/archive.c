#include <math.h>
#include <stdlib.h>
#include <sys/statvfs.h>

#include "base/log.h"
#include "history/archive_state.h"

/* History leaves this much of the disk to the journal, or a twentieth of a small one. */
#define RESERVE_BYTES (UINT64_C(32) << 20)

/* With an unproven clock, old history goes at most this many times as fast as new history comes. */
enum {
    FORGETTING_PACE = 4
};

struct archive *archive_create(const char *directory)
{
    struct archive *archive = xcalloc(1, sizeof *archive);
    data_file_init(&archive->file, &history_format, directory,
                   "summaries are published, but kept only in memory");
    return archive;
}

void archive_destroy(struct archive *archive)
{
    data_file_finish(&archive->file);
    key_list_finish(&archive->present);
    entry_list_drop_first(&archive->unstored, archive->unstored.count);
    free(archive);
}

void archive_set_devices(struct archive *archive, const struct key_list *devices)
{
    entry_list_rename(&archive->unstored, &archive->present, devices);
    key_list_finish(&archive->present);
    archive->present = key_list_copy(devices);
    archive->devices_changed = true;
}

static void drop_unstored(struct archive *archive, size_t count)
{
    entry_list_drop_first(&archive->unstored, count);
    archive->unstored_delivered -= MIN(count, archive->unstored_delivered);
    for (size_t i = 0; i < ARCHIVE_BATCH; i++)
        archive->batch[i].unstored -= MIN(count, archive->batch[i].unstored);
}

void archive_add(struct archive *archive, struct entry_list *list)
{
    for (size_t i = 0; i < list->count; i++)
        entry_list_add(&archive->unstored, list->entries[i]);
    free(list->entries);
    *list = (struct entry_list){0};
}

void archive_correct(struct archive *archive, struct correction correction)
{
    archive->correction = correction;
    entry_list_correct(&archive->unstored, correction);
}

/* By way of negative times, so that no row meets one that has yet to move. */
static int move_rows(sqlite3 *db, const char *table, const char *column, struct correction move)
{
    AUTO_FREE char *away = xasprintf("UPDATE %s SET %s = -%s WHERE %s >= ? AND %s < ?", table,
                                     column, column, column, column);
    AUTO_FREE char *back = xasprintf("UPDATE OR REPLACE %s SET %s = ? - %s WHERE %s < 0", table,
                                     column, column, column);
    int code = SQL_RUN(db, away, "ii", move.span.start / SECOND, move.span.end / SECOND + 1);
    return code == SQLITE_OK ? SQL_RUN(db, back, "i", move.by / SECOND) : code;
}

static int put_correction(sqlite3 *db, struct correction move)
{
    int code = move_rows(db, "periods", "start", move);
    code = code == SQLITE_OK ? move_rows(db, "outbox", "start", move) : code;
    code = code == SQLITE_OK ? move_rows(db, "marks", "time", move) : code;
    int64_t last_end = note_get(db, NOTE_LAST_END);
    if (code == SQLITE_OK && last_end > move.span.start / SECOND &&
        last_end <= move.span.end / SECOND)
        code = note_set(db, NOTE_LAST_END, last_end + move.by / SECOND);
    return code == SQLITE_OK ? archive_forget_days(db, move.span.start + MIN(move.by, 0)) : code;
}

/* No period is longer than an hour. */
static bool overlaps(sqlite3 *db, int64_t device, const struct summary *summary)
{
    int64_t start = summary->start / SECOND;
    sqlite3_stmt *row = sql_prepare(
        db,
        "SELECT start + length FROM periods WHERE start > ? AND start < ? AND device = ? "
        "ORDER BY start DESC LIMIT 1",
        "iii", start - HOUR / SECOND, summary->end / SECOND, device);
    bool found = sqlite3_step(row) == SQLITE_ROW && sqlite3_column_int64(row, 0) > start;
    sqlite3_finalize(row);
    return found;
}

struct storing {
    struct archive *archive;
    struct clock_record clock;
    int64_t last_seq, delivered_seq;
    struct span stored; /* from the earliest start to the end of the last */
    usec_t *free_from;  /* for each device: it has no row that ends later */
    size_t device_count;
};

static int put_summary(sqlite3 *db, struct storing *storing, int64_t device,
                       const struct summary *summary, bool is_delivered)
{
    usec_t *free_from = (size_t)device < storing->device_count ? &storing->free_from[device] : NULL;
    if ((!free_from || summary->start < *free_from) && overlaps(db, device, summary))
        return SQLITE_OK;
    if (free_from)
        *free_from = MAX(*free_from, summary->end);
    sqlite3_stmt *row =
        sql_prepare(db, "INSERT INTO periods (device, start, length, figures) VALUES (?, ?, ?, ?)",
                    "i", device);
    summary_bind(row, 2, summary);
    int code = sql_finish(db, row);
    /* One that the broker got from memory is listed only for the follower. */
    bool is_listed = !is_delivered || storing->archive->followed;
    if (is_listed && is_delivered && storing->delivered_seq == storing->last_seq)
        storing->delivered_seq++;
    if (code == SQLITE_OK && is_listed)
        code = SQL_RUN(db, "INSERT INTO outbox VALUES (?, ?, ?)", "iii", ++storing->last_seq,
                       summary->start / SECOND, device);
    storing->stored = (struct span){MIN(storing->stored.start, summary->start), summary->end};
    return code;
}

/* A trip that the journal could not take is found again after a restart, with the same id. */
static int put_mark(sqlite3 *db, int64_t device, const struct entry *entry)
{
    int64_t time = entry->summary.start / SECOND;
    AUTO_FREE char *key = entry->id ? xasprintf(NOTE_TRIP "%s", entry->id) : NULL;
    if (key && note_get(db, key))
        return SQLITE_OK;
    int code = SQL_RUN(db, "INSERT INTO marks VALUES (?, ?, ?, ?)", "iiis", time, device,
                       (int64_t)entry->mark, entry->cause);
    return code == SQLITE_OK && key ? note_set(db, key, time) : code;
}

static int put_entry(sqlite3 *db, struct storing *storing, struct key_list *devices, size_t index)
{
    const struct archive *archive = storing->archive;
    const struct entry *entry = &archive->unstored.entries[index];
    size_t device = key_list_find(devices, entry->device);
    if (device == NO_MATCH) {
        device = devices->count;
        key_list_add(devices, entry->device, "", 0);
    }
    if (!entry->mark)
        return put_summary(db, storing, (int64_t)device, &entry->summary,
                           index < archive->unstored_delivered);
    return put_mark(db, (int64_t)device, entry);
}

static int put_entries(sqlite3 *db, struct storing *storing, struct key_list *devices)
{
    int64_t latest = sql_number(db, "SELECT max(start + length) FROM periods WHERE start > "
                                    "(SELECT max(start) FROM periods) - 3600");
    AUTO_FREE usec_t *free_from = xcalloc(devices->count + 1, sizeof *free_from);
    for (size_t i = 0; i < devices->count; i++)
        free_from[i] = latest >= 0 && latest < NEVER / SECOND ? latest * SECOND : NEVER;
    storing->stored = (struct span){.start = NEVER};
    storing->free_from = free_from;
    storing->device_count = devices->count;
    int code = SQLITE_OK;
    for (size_t i = 0; code == SQLITE_OK && i < storing->archive->unstored.count; i++)
        code = put_entry(db, storing, devices, i);
    if (code == SQLITE_OK && storing->stored.end)
        code = note_set(db, NOTE_LAST_END, storing->stored.end / SECOND);
    return code == SQLITE_OK && storing->stored.end ? archive_forget_days(db, storing->stored.start)
                                                    : code;
}

static int put_clock(sqlite3 *db, const struct clock_record *clock)
{
    int code = note_set(db, NOTE_PROVEN_OFFSET, clock->proven_offset / SECOND);
    if (code == SQLITE_OK)
        code = note_set(db, NOTE_ASSUMED_OFFSET, llround(to_seconds(clock->assumed_offset)));
    return code == SQLITE_OK ? note_set(db, NOTE_ASSUMED_START, clock->assumed_start / SECOND)
                             : code;
}

static int put_all(sqlite3 *db, void *context)
{
    struct storing *storing = context;
    const struct archive *archive = storing->archive;
    int64_t delivered = archive_delivered_seq(archive, db);
    int64_t last_stored = sql_number(db, "SELECT max(seq) FROM outbox");
    int64_t followed = archive_follower_last(db);
    storing->last_seq = MAX(MAX(last_stored, delivered), MAX(followed, archive->last_seq));
    storing->delivered_seq = delivered;

    CLEANUP(key_list_finish) struct key_list devices = {0};
    int code = devices_read(db, &devices);
    free(key_list_follow(&devices, &archive->present));
    if (code == SQLITE_OK && archive->correction.by)
        code = put_correction(db, archive->correction);
    code = code == SQLITE_OK ? archive_follower_update(archive, db, storing->last_seq) : code;
    int64_t unfollowed = archive_follower_first(db);
    if (code == SQLITE_OK)
        code = SQL_RUN(db, "DELETE FROM outbox WHERE seq <= ?", "i",
                       MAX(MIN(delivered, unfollowed), storing->last_seq - ARCHIVE_MAX_WAITING));
    code = code == SQLITE_OK ? put_entries(db, storing, &devices) : code;
    if (code == SQLITE_OK && archive->unstored.count > 0)
        code = put_clock(db, &storing->clock);
    code = code == SQLITE_OK ? note_set(db, NOTE_DELIVERED, storing->delivered_seq) : code;
    return code == SQLITE_OK ? devices_write(db, &devices) : code;
}

/* Pages that deleting has freed are room too. */
static bool has_room(struct archive *archive)
{
    struct statvfs disk;
    sqlite3 *db = archive_database(archive);
    if (!db || statvfs(archive->file.path, &disk) < 0)
        return true;
    uint64_t reserve = MIN(RESERVE_BYTES, (uint64_t)disk.f_blocks * disk.f_frsize / 20);
    return (uint64_t)disk.f_bavail * disk.f_frsize >= reserve ||
           sql_number(db, "PRAGMA freelist_count") > (int64_t)archive->unstored.count;
}

static usec_t longest_period(const struct entry_list *list)
{
    usec_t longest = 0;
    for (size_t i = 0; i < list->count; i++)
        if (!list->entries[i].mark)
            longest = MAX(longest, list->entries[i].summary.end - list->entries[i].summary.start);
    return longest;
}

bool archive_store(struct archive *archive, struct clock_record clock)
{
    struct storing storing = {.archive = archive, .clock = clock};
    struct entry_list *unstored = &archive->unstored;
    if (unstored->count == 0 && !archive->devices_changed && !archive->correction.by)
        return true;
    if (has_room(archive) ? data_file_write(&archive->file, true, put_all, &storing)
                          : data_file_conclude(&archive->file, SQLITE_FULL)) {
        archive->may_forget += FORGETTING_PACE * longest_period(unstored);
        archive->last_seq = storing.last_seq;
        archive->devices_changed = false;
        archive->correction.by = 0;
        archive->dropped = 0;
        drop_unstored(archive, unstored->count);
        return true;
    }
    if (unstored->count > ARCHIVE_MAX_UNSTORED) {
        if (archive->dropped++ == 0)
            log_warning("more than the limit of %d summaries wait for the disk: the oldest are "
                        "dropped",
                        ARCHIVE_MAX_UNSTORED);
        drop_unstored(archive, unstored->count - ARCHIVE_MAX_UNSTORED);
    }
    return false;
}

sqlite3 *archive_database(struct archive *archive)
{
    return data_file_open(&archive->file) == SQLITE_OK ? archive->file.db : NULL;
}

static usec_t time_note(sqlite3 *db, const char *key)
{
    int64_t seconds = db ? note_get(db, key) : 0;
    return seconds > 0 && seconds < NEVER / SECOND ? seconds * SECOND : 0;
}

struct clock_record archive_clock_record(struct archive *archive)
{
    sqlite3 *db = archive_database(archive);
    return (struct clock_record){time_note(db, NOTE_LAST_END), time_note(db, NOTE_PROVEN_OFFSET),
                                 time_note(db, NOTE_ASSUMED_OFFSET),
                                 time_note(db, NOTE_ASSUMED_START)};
}
