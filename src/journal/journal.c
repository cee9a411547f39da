#include "journal/journal.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "base/file.h"
#include "base/log.h"
#include "base/text.h"
#include "journal/store.h"

#define MEMORY_PREFIX "device/"

enum {
    DROPS_PER_LOG_LINE = 1000
};

struct journal {
    struct store store;
    json_t *notes; /* a copy of the table, to read from and to refill a replaced file */
    unsigned resets;
    int64_t waiting, dropped;
};

static void count_waiting(struct journal *journal)
{
    journal->waiting =
        MAX(sql_number(journal->store.db, "SELECT count(*) FROM events WHERE waiting = 1"), 0);
}

struct journal *journal_open(const char *directory, struct error *error)
{
    struct journal *journal = xcalloc(1, sizeof *journal);
    if (!store_open(&journal->store, directory, error)) {
        free(journal);
        return NULL;
    }
    journal->notes = json_object();
    journal->resets = journal->store.resets;
    sqlite3_stmt *rows = sql_prepare(journal->store.db, "SELECT key, value FROM notes", "");
    while (sqlite3_step(rows) == SQLITE_ROW)
        json_object_set_new(journal->notes, sql_text(rows, 0), json_string(sql_text(rows, 1)));
    sqlite3_finalize(rows);
    count_waiting(journal);
    return journal;
}

bool journal_open_readonly(const char *directory, struct journal **journal, struct error *error)
{
    AUTO_FREE char *path = xasprintf("%s/" JOURNAL_FILE, directory);
    sqlite3 *db = NULL;
    *journal = NULL;
    if (!file_exists(path))
        return errno == ENOENT || FAIL(error, "%s: %m (try with sudo)", path);
    int code =
        store_format_of(path) > JOURNAL_FORMAT ? SQLITE_MISMATCH : store_open_readonly(path, &db);
    if (code == SQLITE_OK && sql_number(db, "PRAGMA user_version") > JOURNAL_FORMAT)
        code = SQLITE_MISMATCH;
    if (code != SQLITE_OK) {
        sqlite3_close(db);
        return FAIL(error, "%s: %s", path,
                    code == SQLITE_MISMATCH ? "it is from a newer version of breaker2mqtt"
                                            : sqlite3_errstr(code));
    }
    *journal = xcalloc(1, sizeof **journal);
    (*journal)->store = (struct store){.db = db, .lock = -1};
    count_waiting(*journal);
    return true;
}

void journal_close(struct journal *journal)
{
    if (!journal)
        return;
    store_close(&journal->store);
    json_decref(journal->notes);
    free(journal);
}

usec_t journal_tick(struct journal *journal, usec_t now)
{
    return store_tick(&journal->store, now);
}

bool journal_is_on_disk(const struct journal *journal)
{
    return !journal->store.in_memory;
}

int64_t journal_waiting_count(const struct journal *journal)
{
    return journal->waiting;
}

static int put_note(sqlite3 *db, const char *key, const char *value)
{
    return SQL_RUN(db, "INSERT OR REPLACE INTO notes VALUES (?, ?)", "ss", key, value);
}

static int put_all_notes(sqlite3 *db, void *notes)
{
    const char *key;
    const json_t *value;
    int code = SQLITE_OK;
    json_object_foreach (notes, key, value)
        code = code == SQLITE_OK ? put_note(db, key, json_string_value(value)) : code;
    return code;
}

static void write_through(struct journal *journal, bool durable, store_work *work, void *context)
{
    store_write(&journal->store, durable, work, context);
    if (journal->resets != journal->store.resets) {
        store_write(&journal->store, true, put_all_notes, journal->notes);
        journal->resets = journal->store.resets;
        count_waiting(journal);
    }
}

struct entry {
    const char *key, *value; /* a note, or NULL */
    const char *device, *lead_up;
    const json_t *events;
    int64_t excess, dropped;
};

static int put_event(sqlite3 *db, const struct entry *entry, const json_t *event)
{
    AUTO_FREE char *payload = json_to_text(event);
    int64_t is_trip = text_equal(json_text_at(event, "event_type"), "trip");
    int code = SQL_RUN(
        db,
        "INSERT INTO events (device, is_trip, waiting, payload, lead_up) VALUES (?, ?, 1, ?, ?)",
        "siss", entry->device, is_trip, payload, is_trip ? entry->lead_up : NULL);
    if (code != SQLITE_OK || !is_trip)
        return code;
    return SQL_RUN(db,
                   "UPDATE events SET lead_up = NULL WHERE seq = "
                   "(SELECT seq FROM events WHERE is_trip = 1 ORDER BY seq DESC LIMIT 1 OFFSET ?)",
                   "i", (int64_t)JOURNAL_MAX_LEAD_UPS);
}

static int put_entry(sqlite3 *db, void *context)
{
    struct entry *entry = context;
    int code = entry->value ? put_note(db, entry->key, entry->value) : SQLITE_OK;
    for (size_t i = 0; code == SQLITE_OK && i < json_array_size(entry->events); i++)
        code = put_event(db, entry, json_array_get(entry->events, i));
    if (code != SQLITE_OK || entry->excess <= 0)
        return code;
    code =
        SQL_RUN(db,
                "DELETE FROM events WHERE seq IN "
                "(SELECT seq FROM events WHERE is_trip = 0 AND waiting = 1 ORDER BY seq LIMIT ?)",
                "i", entry->excess);
    entry->dropped = sqlite3_changes(db);
    return code;
}

/* Updates the copy. Returns whether the note is any different. */
static bool change_note(struct journal *journal, const char *key, const char *value)
{
    if (!value || text_equal(journal_note(journal, key), value))
        return false;
    json_object_set_new(journal->notes, key, json_string(value));
    return true;
}

void journal_record(struct journal *journal, const char *device, const json_t *events,
                    const json_t *memory, const char *lead_up)
{
    AUTO_FREE char *key = xasprintf(MEMORY_PREFIX "%s", device);
    AUTO_FREE char *value = memory ? json_to_text(memory) : NULL;
    int64_t count = (int64_t)json_array_size(events);
    struct entry entry = {.key = key,
                          .value = change_note(journal, key, value) ? value : NULL,
                          .device = device,
                          .lead_up = lead_up,
                          .events = events,
                          .excess = journal->waiting + count - JOURNAL_MAX_WAITING};
    if (!entry.value && count == 0)
        return;
    journal->waiting += count;
    write_through(journal, true, put_entry, &entry);
    journal->waiting -= entry.dropped;
    if (entry.dropped > 0 && journal->dropped++ % DROPS_PER_LOG_LINE == 0)
        log_warning("more than the limit of %d events wait for the broker: the oldest that are not "
                    "trips are dropped",
                    JOURNAL_MAX_WAITING);
}

json_t *journal_memories(const struct journal *journal)
{
    json_t *memories = json_object();
    const char *key;
    const json_t *value;
    json_object_foreach (journal->notes, key, value)
        if (strncmp(key, MEMORY_PREFIX, strlen(MEMORY_PREFIX)) == 0)
            json_object_set_new(memories, key + strlen(MEMORY_PREFIX),
                                json_from_text(json_string_value(value)));
    return memories;
}

const char *journal_note(const struct journal *journal, const char *key)
{
    return json_text_at(journal->notes, key);
}

void journal_set_note(struct journal *journal, const char *key, const char *value)
{
    if (change_note(journal, key, value))
        write_through(journal, true, put_entry, &(struct entry){.key = key, .value = value});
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

#define SELECT_EVENTS "SELECT seq, device, payload, lead_up FROM events "

void journal_each_waiting(struct journal *journal, int64_t seq, journal_visitor *visit,
                          void *context)
{
    visit_events(sql_prepare(journal->store.db,
                             SELECT_EVENTS "WHERE waiting = 1 AND seq > ? ORDER BY seq", "i", seq),
                 visit, context);
}

bool journal_each_trip(struct journal *journal, const char *device, journal_visitor *visit,
                       void *context)
{
    sqlite3 *db = journal->store.db;
    return visit_events(
        device
            ? sql_prepare(db, SELECT_EVENTS "WHERE is_trip = 1 AND device = ? ORDER BY seq DESC",
                          "s", device)
            : sql_prepare(db, SELECT_EVENTS "NOT INDEXED WHERE is_trip = 1 ORDER BY seq DESC", ""),
        visit, context);
}

struct delivery {
    int64_t seq, changed;
};

static int put_delivery(sqlite3 *db, void *context)
{
    struct delivery *delivery = context;
    int code = SQL_RUN(db, "UPDATE events SET waiting = 0 WHERE seq = ? AND waiting = 1", "i",
                       delivery->seq);
    delivery->changed = sqlite3_changes(db);
    for (int64_t is_trip = 0; code == SQLITE_OK && is_trip <= 1; is_trip++)
        code = SQL_RUN(db,
                       "DELETE FROM events WHERE seq IN (SELECT seq FROM events "
                       "WHERE is_trip = ? AND waiting = 0 ORDER BY seq DESC LIMIT -1 OFFSET ?)",
                       "ii", is_trip, (int64_t)JOURNAL_MAX_HISTORY);
    return code;
}

void journal_delivered(struct journal *journal, int64_t seq)
{
    /* Not worth a sync: if a power cut undoes it, the event is sent again with its id. */
    struct delivery delivery = {.seq = seq};
    write_through(journal, false, put_delivery, &delivery);
    journal->waiting -= delivery.changed;
}

static int put_answer(sqlite3 *db, void *context)
{
    const struct entry *entry = context;
    int code = SQL_RUN(db, "INSERT INTO answers (key, time, result) VALUES (?, ?, ?)", "sis",
                       entry->key, clock_wall(), entry->value);
    if (code != SQLITE_OK)
        return code;
    return SQL_RUN(db, "DELETE FROM answers WHERE seq <= last_insert_rowid() - ?", "i",
                   (int64_t)JOURNAL_MAX_ANSWERS);
}

void journal_add_answer(struct journal *journal, const char *key, const char *result)
{
    write_through(journal, false, put_answer, &(struct entry){.key = key, .value = result});
}

void journal_each_answer(struct journal *journal, journal_answer_visitor *visit, void *context)
{
    sqlite3_stmt *rows =
        sql_prepare(journal->store.db, "SELECT key, time, result FROM answers ORDER BY seq", "");
    while (sqlite3_step(rows) == SQLITE_ROW)
        visit(context, sql_text(rows, 0), sqlite3_column_int64(rows, 1), sql_text(rows, 2));
    sqlite3_finalize(rows);
}
