/* Events: waiting, delivered, and the bounds on both. */
#include "base/log.h"
#include "base/text.h"
#include "store/state.h"

#define SELECT_EVENTS "SELECT seq, device, payload, lead_up FROM events "

enum {
    DROPS_PER_LOG_LINE = 1000
};

struct entry {
    const char *key, *memory; /* a note, or NULL */
    const char *former_key;   /* a note to delete, or NULL */
    const char *device, *lead_up;
    const json_t *events;
    int64_t first_seq, excess, dropped;
};

bool journal_is_trip(const json_t *event)
{
    return text_equal(json_text_at(event, "event_type"), "trip");
}

static int put_event(sqlite3 *db, const struct entry *entry, size_t index)
{
    const json_t *event = json_array_get(entry->events, index);
    AUTO_FREE char *payload = json_to_text(event);
    int64_t is_trip = journal_is_trip(event);
    int code = SQL_RUN(db, "INSERT INTO events VALUES (?, ?, ?, 1, ?, ?)", "isiss",
                       entry->first_seq + (int64_t)index, entry->device, is_trip, payload,
                       is_trip ? entry->lead_up : NULL);
    if (code != SQLITE_OK || !is_trip)
        return code;
    /* The two halves come sorted from the index, so this does not read every trip. */
    return SQL_RUN(db,
                   "UPDATE events SET lead_up = NULL WHERE lead_up IS NOT NULL AND seq = "
                   "(SELECT seq FROM events WHERE is_trip = 1 AND waiting = 0 UNION ALL "
                   "SELECT seq FROM events WHERE is_trip = 1 AND waiting = 1 "
                   "ORDER BY seq DESC LIMIT 1 OFFSET ?)",
                   "i", (int64_t)JOURNAL_MAX_LEAD_UPS);
}

static int drop_oldest(sqlite3 *db, int64_t is_trip, int64_t waiting, int64_t count,
                       int64_t *dropped)
{
    *dropped = 0;
    if (count <= 0)
        return SQLITE_OK;
    int code = SQL_RUN(db,
                       "DELETE FROM events WHERE seq IN (SELECT seq FROM events "
                       "WHERE is_trip = ? AND waiting = ? ORDER BY seq LIMIT ?)",
                       "iii", is_trip, waiting, count);
    *dropped = sqlite3_changes(db);
    return code;
}

static int put_entry(sqlite3 *db, void *context)
{
    struct entry *entry = context;
    int code = entry->former_key
                   ? SQL_RUN(db, "DELETE FROM notes WHERE key = ?", "s", entry->former_key)
                   : SQLITE_OK;
    if (code == SQLITE_OK && entry->memory)
        code = journal_put_note(db, entry->key, entry->memory);
    for (size_t i = 0; code == SQLITE_OK && i < json_array_size(entry->events); i++)
        code = put_event(db, entry, i);
    return code == SQLITE_OK ? drop_oldest(db, false, true, entry->excess, &entry->dropped) : code;
}

int64_t journal_record(struct journal *journal, const struct journal_entry *given)
{
    AUTO_FREE char *key = xasprintf(MEMORY_PREFIX "%s", given->device);
    AUTO_FREE char *former_key =
        given->former_name ? xasprintf(MEMORY_PREFIX "%s", given->former_name) : NULL;
    bool changed = notes_remember(journal->notes, given);
    int64_t count = (int64_t)json_array_size(given->events);
    struct entry entry = {.key = key,
                          .memory = changed ? journal_note(journal, key) : NULL,
                          .former_key = former_key,
                          .device = given->device,
                          .lead_up = given->lead_up,
                          .events = given->events,
                          .first_seq = journal->last_seq + 1,
                          .excess = journal->waiting + count - JOURNAL_MAX_WAITING};
    journal->last_seq += count;
    if ((!changed && count == 0) || !journal_write(journal, true, put_entry, &entry))
        return entry.first_seq;
    journal->waiting += count - entry.dropped;
    if (entry.dropped > 0 && journal->dropped++ % DROPS_PER_LOG_LINE == 0)
        log_warning("more than the limit of %d events wait for the broker: the oldest that are not "
                    "trips are dropped",
                    JOURNAL_MAX_WAITING);
    return entry.first_seq;
}

static bool visit_events(sqlite3_stmt *rows, journal_visitor *visit, void *context)
{
    while (sqlite3_step(rows) == SQLITE_ROW) {
        struct journal_event event = {.seq = sqlite3_column_int64(rows, 0),
                                      .device = sql_text(rows, 1),
                                      .payload = sql_text(rows, 2),
                                      .lead_up = sql_text(rows, 3)};
        if (event.device && event.payload && !visit(context, &event))
            break;
    }
    return rows && sqlite3_finalize(rows) == SQLITE_OK;
}

static int read_all_waiting(sqlite3 *db, void *unused)
{
    (void)unused;
    return SQL_RUN(db, SELECT_EVENTS "WHERE waiting = 1", "");
}

void journal_each_waiting(struct journal *journal, int64_t seq, journal_visitor *visit,
                          void *context)
{
    sqlite3_stmt *rows = sql_prepare(
        journal->database.db, SELECT_EVENTS "WHERE waiting = 1 AND seq > ? ORDER BY seq", "i", seq);
    /* An event that cannot be read would hold up all later ones. Failing as a write, the same read
     * gets a corrupt file replaced. */
    if (!visit_events(rows, visit, context))
        journal_write(journal, false, read_all_waiting, NULL);
}

bool journal_each_trip(struct journal *journal, const char *device, journal_visitor *visit,
                       void *context)
{
    sqlite3 *db = journal->database.db;
    return visit_events(
        device
            ? sql_prepare(db, SELECT_EVENTS "WHERE is_trip = 1 AND device = ? ORDER BY seq DESC",
                          "s", device)
            : sql_prepare(db, SELECT_EVENTS "NOT INDEXED WHERE is_trip = 1 ORDER BY seq DESC", ""),
        visit, context);
}

bool journal_each_trip_after(struct journal *journal, int64_t seq, journal_visitor *visit,
                             void *context)
{
    static const char sql[] =
        SELECT_EVENTS "NOT INDEXED WHERE is_trip = 1 AND seq > ? ORDER BY seq";
    return visit_events(sql_prepare(journal->database.db, sql, "i", seq), visit, context);
}

int64_t journal_last_seq(const struct journal *journal)
{
    return journal->last_seq;
}

void journal_each_last_trip(struct journal *journal, journal_visitor *visit, void *context)
{
    /* The 22 characters are that key and the epoch, which begins a trip's id. */
    static const char sql[] = SELECT_EVENTS
        "WHERE seq IN (SELECT max(seq) FROM events WHERE is_trip = 1 GROUP BY device, "
        "substr(payload, instr(payload, '\"id\":\"'), 22)) ORDER BY seq";
    visit_events(sql_prepare(journal->database.db, sql, ""), visit, context);
}

void journal_each_trip_or_fault(struct journal *journal, journal_visitor *visit, void *context)
{
    static const char sql[] = SELECT_EVENTS
        "WHERE is_trip = 1 OR instr(payload, '\"event_type\":\"fault\"') ORDER BY seq DESC";
    visit_events(sql_prepare(journal->database.db, sql, ""), visit, context);
}

struct delivery {
    const struct journal *journal;
    int64_t seq, dropped;
    bool found, is_trip;
};

static int put_delivery(sqlite3 *db, void *context)
{
    struct delivery *delivery = context;
    sqlite3_stmt *row = sql_prepare(
        db, "UPDATE events SET waiting = 0 WHERE seq = ? AND waiting = 1 RETURNING is_trip", "i",
        delivery->seq);
    int code = row ? sqlite3_step(row) : sqlite3_errcode(db);
    delivery->found = code == SQLITE_ROW;
    if (!delivery->found) {
        sqlite3_finalize(row);
        return code == SQLITE_DONE ? SQLITE_OK : code;
    }
    delivery->is_trip = sqlite3_column_int(row, 0);
    code = sql_finish(db, row);
    int64_t excess = delivery->journal->history[delivery->is_trip] + 1 - JOURNAL_MAX_HISTORY;
    return code == SQLITE_OK ? drop_oldest(db, delivery->is_trip, false, excess, &delivery->dropped)
                             : code;
}

void journal_delivered(struct journal *journal, int64_t seq)
{
    /* Not worth a sync: if a power cut undoes it, the event is sent again with its id. */
    struct delivery delivery = {.journal = journal, .seq = seq};
    if (!journal_write(journal, false, put_delivery, &delivery) || !delivery.found)
        return;
    journal->waiting--;
    journal->history[delivery.is_trip] += 1 - delivery.dropped;
}
