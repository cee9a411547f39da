#include "journal/store.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

#include "base/file.h"
#include "base/log.h"
#include "base/text.h"

#define RETRY_INTERVAL (10 * SECOND)

/* Format 1. A change here needs a higher JOURNAL_FORMAT, and a migration with a test. */
static const char schema[] =
    "BEGIN;"
    "CREATE TABLE notes (key TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;"
    "CREATE TABLE events (seq INTEGER PRIMARY KEY AUTOINCREMENT, device TEXT NOT NULL,"
    " is_trip INTEGER NOT NULL, waiting INTEGER NOT NULL, payload TEXT NOT NULL, lead_up TEXT);"
    "CREATE INDEX events_by_kind ON events (is_trip, waiting, seq);"
    "CREATE INDEX events_waiting ON events (seq) WHERE waiting = 1;"
    "CREATE INDEX trips_by_device ON events (device, seq) WHERE is_trip = 1;"
    "CREATE TABLE answers (seq INTEGER PRIMARY KEY, key TEXT NOT NULL, time INTEGER NOT NULL,"
    " result TEXT NOT NULL);"
    "PRAGMA user_version = 1;"
    "COMMIT;";

static int run(sqlite3 *db, const char *sql)
{
    return sqlite3_exec(db, sql, NULL, NULL, NULL);
}

static bool is_corrupt(int code)
{
    return code == SQLITE_CORRUPT || code == SQLITE_NOTADB;
}

int store_format_of(const char *path)
{
    enum {
        VERSION_AT = 60
    };
    unsigned char header[VERSION_AT + 4] = {0};
    FILE *file = fopen(path, "rbe");
    size_t length = file ? fread(header, 1, sizeof header, file) : 0;
    if (file)
        fclose(file);
    if (length < sizeof header || memcmp(header, "SQLite format 3", 16) != 0)
        return 0;
    const unsigned char *version = &header[VERSION_AT];
    return (version[0] & 0x7F) << 24 | version[1] << 16 | version[2] << 8 | version[3];
}

int store_open_readonly(const char *path, sqlite3 **db)
{
    static const char probe[] = "SELECT count(*) FROM sqlite_schema";
    int code = sqlite3_open_v2(path, db, SQLITE_OPEN_READONLY, NULL);
    sqlite3_busy_timeout(*db, 2000);
    if (code == SQLITE_OK && run(*db, probe) == SQLITE_OK)
        return SQLITE_OK;

    /* Without locks, the write-ahead log needs no shared memory file. */
    sqlite3_close(*db);
    code = sqlite3_open_v2(path, db, SQLITE_OPEN_READONLY, "unix-none");
    if (code == SQLITE_OK && run(*db, "PRAGMA locking_mode = EXCLUSIVE") == SQLITE_OK &&
        run(*db, probe) == SQLITE_OK)
        return SQLITE_OK;

    /* With no such log, the file alone is the whole truth. */
    AUTO_FREE char *log = xasprintf("%s-wal", path);
    if (file_exists(log))
        return code == SQLITE_OK ? sqlite3_errcode(*db) : code;
    char uri[3 * 4096] = "file:";
    for (const char *letter = path; *letter; letter++)
        text_append(uri, sizeof uri, "%%%02X", (unsigned char)*letter);
    text_append(uri, sizeof uri, "?immutable=1");
    sqlite3_close(*db);
    code = sqlite3_open_v2(uri, db, SQLITE_OPEN_READONLY | SQLITE_OPEN_URI, NULL);
    return code == SQLITE_OK ? run(*db, probe) : code;
}

static int check_integrity(sqlite3 *db)
{
    sqlite3_stmt *check = sql_prepare(db, "PRAGMA quick_check(1)", "");
    bool damaged = sqlite3_step(check) == SQLITE_ROW && !text_equal(sql_text(check, 0), "ok");
    int code = check ? sqlite3_finalize(check) : sqlite3_errcode(db);
    if (code != SQLITE_OK || damaged)
        return damaged ? SQLITE_CORRUPT : code;
    bool empty = sql_number(db, "SELECT count(*) FROM sqlite_schema") == 0;
    bool ours = sql_number(db, "SELECT count(*) FROM sqlite_schema WHERE name IN "
                               "('notes', 'events', 'answers')") == 3;
    return empty || ours ? SQLITE_OK : SQLITE_NOTADB;
}

/* SQLITE_MISMATCH stands for a file from a newer release. */
static int open_file(const struct store *store, sqlite3 **db)
{
    *db = NULL;
    if (store_format_of(store->path) > JOURNAL_FORMAT)
        return SQLITE_MISMATCH;
    int code = sqlite3_open_v2(store->path, db, SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE, NULL);
    if (code != SQLITE_OK)
        return code;
    /* Until the file is known to be sound and ours, closing it must not change it. */
    sqlite3_db_config(*db, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, NULL);
    sqlite3_busy_timeout(*db, 200);
    run(*db, "PRAGMA cache_size = -64; PRAGMA temp_store = MEMORY");
    int64_t format = sql_number(*db, "PRAGMA user_version");
    if (format > JOURNAL_FORMAT)
        return SQLITE_MISMATCH;
    code = check_integrity(*db);
    if (code == SQLITE_OK && sqlite3_db_readonly(*db, "main"))
        code = SQLITE_READONLY;
    if (code == SQLITE_OK)
        code = run(*db, "PRAGMA journal_mode = WAL; PRAGMA wal_autocheckpoint = 256");
    if (code == SQLITE_OK && format == 0)
        code = run(*db, schema);
    if (code == SQLITE_OK && format == 0)
        sqlite3_wal_checkpoint(*db, NULL);
    if (code == SQLITE_OK)
        sqlite3_db_config(*db, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 0, NULL);
    return code;
}

static bool set_aside(struct store *store)
{
    static const char *const suffixes[] = {"", "-wal", "-shm"};
    AUTO_FREE char *aside = NULL;
    for (unsigned number = 1; !aside || file_exists(aside); number++) {
        free(aside);
        aside = xasprintf("%s.corrupt-%u", store->path, number);
    }
    for (size_t i = 0; i < COUNT_OF(suffixes); i++) {
        AUTO_FREE char *from = xasprintf("%s%s", store->path, suffixes[i]);
        AUTO_FREE char *to = xasprintf("%s%s", aside, suffixes[i]);
        if (rename(from, to) < 0 && i == 0)
            return false;
    }
    log_error("the journal is corrupt: it is set aside as %s, and a new one begins", aside);
    store->resets++;
    return true;
}

static int copy_database(sqlite3 *to, sqlite3 *from)
{
    sqlite3_backup *backup = sqlite3_backup_init(to, "main", from, "main");
    if (!backup)
        return sqlite3_errcode(to);
    int code = sqlite3_backup_step(backup, -1);
    sqlite3_backup_finish(backup);
    return code == SQLITE_DONE ? SQLITE_OK : code;
}

/* Replaces store->db by a database in memory that holds as much of the file as can be read. */
static void move_to_memory(struct store *store, int cause)
{
    sqlite3 *memory = NULL, *file = NULL;
    if (sqlite3_open(":memory:", &memory) != SQLITE_OK)
        abort();
    bool readable = cause != SQLITE_MISMATCH && !is_corrupt(cause);
    bool copied = readable && store->db && copy_database(memory, store->db) == SQLITE_OK;
    sqlite3_close(store->db);
    if (readable && !copied && store_open_readonly(store->path, &file) == SQLITE_OK)
        copied = copy_database(memory, file) == SQLITE_OK;
    sqlite3_close(file);
    if (sql_number(memory, "PRAGMA user_version") == 0)
        run(memory, schema);

    store->db = memory;
    store->in_memory = true;
    store->may_write_back = copied || (!file_exists(store->path) && errno != EACCES);
    store->retry_at = clock_now() + RETRY_INTERVAL;
    if (cause == SQLITE_MISMATCH)
        log_error("the journal %s is from a newer version of breaker2mqtt and is left untouched: "
                  "events are published, but nothing is kept over a restart",
                  store->path);
    else
        log_error("the journal %s cannot be written (%s): events are published, but kept only in "
                  "memory until the disk is writable and not full",
                  store->path, sqlite3_errstr(cause));
}

static void open_or_fall_back(struct store *store)
{
    int code = open_file(store, &store->db);
    if (is_corrupt(code)) {
        sqlite3_close(store->db);
        store->db = NULL;
        if (set_aside(store))
            code = open_file(store, &store->db);
    }
    if (code != SQLITE_OK)
        move_to_memory(store, code);
}

static bool lock_directory(struct store *store)
{
    file_make_directory(store->directory);
    if (store->lock < 0)
        store->lock = open(store->directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    return store->lock < 0 || flock(store->lock, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK;
}

bool store_open(struct store *store, const char *directory, struct error *error)
{
    *store = (struct store){.directory = xstrdup(directory),
                            .path = xasprintf("%s/" JOURNAL_FILE, directory),
                            .lock = -1};
    if (!lock_directory(store)) {
        store_close(store);
        return FAIL(error,
                    "another breaker2mqtt is already running: its state_dir %s is in use, "
                    "and so is each port that it holds",
                    directory);
    }
    open_or_fall_back(store);
    return true;
}

void store_close(struct store *store)
{
    if (store->db)
        store_tick(store, NEVER);
    sqlite3_close(store->db);
    if (store->lock >= 0)
        close(store->lock);
    free(store->directory);
    free(store->path);
}

static int transact(sqlite3 *db, bool durable, store_work *work, void *context)
{
    run(db, durable ? "PRAGMA synchronous = FULL" : "PRAGMA synchronous = NORMAL");
    int code = run(db, "BEGIN IMMEDIATE");
    if (code == SQLITE_OK)
        code = work(db, context);
    if (code == SQLITE_OK)
        code = run(db, "COMMIT");
    if (code != SQLITE_OK)
        run(db, "ROLLBACK");
    return code;
}

void store_write(struct store *store, bool durable, store_work *work, void *context)
{
    int code = transact(store->db, durable, work, context);
    if (is_corrupt(code)) {
        sqlite3_db_config(store->db, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, NULL);
        sqlite3_close(store->db);
        store->db = NULL;
        store->in_memory = false;
        if (set_aside(store))
            open_or_fall_back(store);
        else
            move_to_memory(store, code);
        code = transact(store->db, durable, work, context);
    }
    if (code != SQLITE_OK && !store->in_memory) {
        move_to_memory(store, code);
        code = transact(store->db, durable, work, context);
    }
    if (code != SQLITE_OK)
        log_error("the journal dropped an entry: %s", sqlite3_errstr(code));
}

usec_t store_tick(struct store *store, usec_t now)
{
    sqlite3 *file = NULL;
    if (!store->in_memory || !store->may_write_back)
        return NEVER;
    if (now < store->retry_at)
        return store->retry_at;
    store->retry_at = now + RETRY_INTERVAL;
    if (!lock_directory(store) || open_file(store, &file) != SQLITE_OK ||
        copy_database(file, store->db) != SQLITE_OK) {
        sqlite3_close(file);
        return store->retry_at;
    }
    sqlite3_close(store->db);
    store->db = file;
    store->in_memory = false;
    log_notice("the journal %s can be written again, and is up to date", store->path);
    return NEVER;
}
