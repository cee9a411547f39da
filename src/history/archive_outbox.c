#include "history/archive_state.h"

int64_t archive_delivered_seq(const struct archive *archive, sqlite3 *db)
{
    int64_t noted = note_get(db, NOTE_DELIVERED);
    return MAX(noted, archive->delivered_seq);
}

int archive_read_outbox(struct archive *archive, sqlite3 *db, int64_t after,
                        struct entry_list *entries, struct outbox_row rows[ARCHIVE_BATCH])
{
    sqlite3_stmt *found = sql_prepare(
        db,
        "SELECT seq, device, name, start, length, figures FROM outbox CROSS JOIN periods USING "
        "(start, device) JOIN devices ON id = device WHERE seq > ? ORDER BY seq",
        "i", after);
    while (entries->count < ARCHIVE_BATCH && sqlite3_step(found) == SQLITE_ROW) {
        struct summary summary;
        if (!sql_text(found, 2) || !summary_read(found, 3, &summary))
            continue;
        struct outbox_row row = {sqlite3_column_int64(found, 0), sqlite3_column_int64(found, 1)};
        archive->last_seq = MAX(archive->last_seq, row.seq);
        rows[entries->count] = row;
        entry_list_add(entries,
                       (struct entry){.device = xstrdup(sql_text(found, 2)), .summary = summary});
    }
    return found ? sqlite3_finalize(found) : sqlite3_errcode(db);
}

static int read_stored(struct archive *archive, sqlite3 *db, struct entry_list *batch)
{
    struct outbox_row rows[ARCHIVE_BATCH] = {0};
    int code = archive_read_outbox(archive, db, archive_delivered_seq(archive, db), batch, rows);
    for (size_t i = 0; i < batch->count; i++)
        archive->batch[i].seq = rows[i].seq;
    return code;
}

static int read_again(sqlite3 *db, void *archive)
{
    struct entry_list batch = {0};
    int code = read_stored(archive, db, &batch);
    entry_list_drop_first(&batch, batch.count);
    return code;
}

void archive_next_batch(struct archive *archive, struct entry_list *batch)
{
    sqlite3 *db = archive_database(archive);
    /* A row that cannot be read would hold up all later ones. Failing as a write, the same read
     * gets a corrupt file replaced. */
    if (db && database_is_corrupt(read_stored(archive, db, batch)) && batch->count == 0)
        data_file_write(&archive->file, false, read_again, archive);
    for (size_t i = archive->unstored_delivered;
         i < archive->unstored.count && batch->count < ARCHIVE_BATCH; i++) {
        const struct entry *entry = &archive->unstored.entries[i];
        if (entry->mark)
            continue;
        archive->batch[batch->count].seq = 0;
        archive->batch[batch->count].unstored = i + 1;
        entry_list_add(batch,
                       (struct entry){.device = xstrdup(entry->device), .summary = entry->summary});
    }
}

static int put_delivery(sqlite3 *db, void *archive)
{
    return note_set(db, NOTE_DELIVERED, archive_delivered_seq(archive, db));
}

void archive_delivered(struct archive *archive, size_t count)
{
    int64_t before = archive->delivered_seq;
    for (size_t i = 0; i < count; i++) {
        if (archive->batch[i].seq)
            archive->delivered_seq = archive->batch[i].seq;
        else
            archive->unstored_delivered =
                MAX(archive->unstored_delivered, archive->batch[i].unstored);
    }
    /* Not worth a sync: if a power cut undoes it, the summaries are sent again with their ids. */
    if (archive->delivered_seq != before && archive->file.failure == SQLITE_OK)
        data_file_write(&archive->file, false, put_delivery, archive);
}
