/* A second reader of the outbox, which keeps its own places. */
#include <string.h>

#include "base/text.h"
#include "history/archive_state.h"

#define FOLLOWER_NOTES "FROM notes WHERE key GLOB '" NOTE_FOLLOWER "*'"

void archive_set_followed(struct archive *archive, bool followed)
{
    archive->followed = followed;
}

int64_t archive_follower_first(sqlite3 *db)
{
    return sql_number(db, "SELECT coalesce(min(value), 1 << 62) " FOLLOWER_NOTES);
}

int64_t archive_follower_last(sqlite3 *db)
{
    return note_get(db, NOTE_FOLLOWER FOLLOWER_PLACE);
}

/* Not by note_set, to which 0 is no note: a place of 0 keeps the very first summary. */
static int add_place(sqlite3 *db, const char *key, int64_t seq)
{
    return SQL_RUN(db, "INSERT OR IGNORE INTO notes VALUES (?, ?)", "si", key, seq);
}

int archive_follower_update(const struct archive *archive, sqlite3 *db, int64_t last_seq)
{
    if (!archive->followed)
        return sql_exec(db, "DELETE " FOLLOWER_NOTES);
    return add_place(db, NOTE_FOLLOWER FOLLOWER_PLACE, last_seq);
}

static bool read_places(sqlite3 *db, json_t *places)
{
    sqlite3_stmt *rows = sql_prepare(db, "SELECT key, value " FOLLOWER_NOTES, "");
    while (sqlite3_step(rows) == SQLITE_ROW)
        json_object_set_new(places, sql_text(rows, 0) + strlen(NOTE_FOLLOWER),
                            json_integer(sqlite3_column_int64(rows, 1)));
    return sqlite3_finalize(rows) == SQLITE_OK && json_object_get(places, FOLLOWER_PLACE);
}

bool archive_read_page(struct archive *archive, int64_t after, struct outbox_page *page)
{
    sqlite3 *db = archive_database(archive);
    page->places = json_object();
    /* Until a change of devices is stored, the file may have their names wrong. */
    if (!db || archive->devices_changed || !read_places(db, page->places))
        return false;
    return archive_read_outbox(archive, db, after, &page->entries, page->rows) == SQLITE_OK;
}

void outbox_page_finish(struct outbox_page *page)
{
    entry_list_drop_first(&page->entries, page->entries.count);
    json_decref(page->places);
}

static int put_places(sqlite3 *db, void *places)
{
    const char *name;
    const json_t *seq;
    int code = sql_exec(db, "DELETE " FOLLOWER_NOTES);
    json_object_foreach (places, name, seq) {
        AUTO_FREE char *key = xasprintf(NOTE_FOLLOWER "%s", name);
        code = code == SQLITE_OK ? add_place(db, key, json_integer_value(seq)) : code;
    }
    return code;
}

/* Not worth a sync, as in archive_delivered. */
void archive_save_places(struct archive *archive, json_t *places)
{
    if (archive->followed && archive->file.failure == SQLITE_OK)
        data_file_write(&archive->file, false, put_places, places);
}
