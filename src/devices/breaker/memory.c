/* The JSON here is stored in the journal, so it is part of the journal's format. Keys may be added,
 * and any may be missing. */
#include <stdio.h>

#include "base/text.h"
#include "devices/breaker/parts.h"
#include "devices/polling/blanks.h"

static const char *const flag_names[] = {"unseen",         "clear",    "set",
                                         "without_record", "expected", NULL};

static json_t *pack_log(const struct trip_log *log)
{
    json_t *records = json_array();
    for (const struct trip_record *record = log->records; record < log->records + log->count;
         record++)
        json_array_append_new(records,
                              json_pack("[iiiii]", record->header[0], record->header[1],
                                        record->header[2], record->header[3], record->duration));
    return records;
}

/* Of the first records, as far as they have them. */
static json_t *pack_currents(const struct trip_log *log)
{
    json_t *records = json_array();
    for (size_t i = 0; i < log->count && log->records[i].currents[0].known; i++) {
        json_t *currents = json_array();
        for (const struct cell *cell = log->records[i].currents;
             cell < log->records[i].currents + RECORD_CURRENTS; cell++)
            json_array_append_new(currents, cell->known ? json_integer(cell->value) : json_null());
        json_array_append_new(records, currents);
    }
    return records;
}

void memory_save(const void *family, json_t *out)
{
    const struct breaker *breaker = family;
    const struct breaker_memory *memory = &breaker->memory;
    const struct trip_log *known = &breaker->log.known;
    json_object_update_new(out, json_pack("{so so so sb ss si ss sI ss sb sb sb ss}", "log",
                                          pack_log(known), "currents", pack_currents(known),
                                          "before_clearing", pack_log(&memory->before_clearing),
                                          "partial", known->partial, "unit", memory->identity.text,
                                          "address", memory->address, "epoch", memory->epoch.text,
                                          "count", (json_int_t)memory->trip_count, "last_trip",
                                          memory->last_trip.text, "locked_out", memory->locked_out,
                                          "tripped", memory->tripped, "overloaded",
                                          memory->overloaded, "flag", flag_names[memory->flag]));
    if (breaker->history_lost && known->count == 0)
        json_object_set_new(out, "history_lost", json_true());
    if (memory->unread_records > 0)
        json_object_set_new(out, "unread_records", json_integer(memory->unread_records));
    /* Their own devices may overwrite them before this one has answered. */
    if (breaker->is_guess)
        json_object_set_new(out, "candidates", json_deep_copy(breaker->candidates));
}

static bool unpack_record(json_t *words, struct trip_record *record)
{
    int word[RECORD_HEADER + 1];
    if (json_unpack(words, "[iiiii!]", &word[0], &word[1], &word[2], &word[3], &word[4]) < 0)
        return false;
    *record = (struct trip_record){.duration = (uint16_t)word[RECORD_HEADER]};
    for (size_t i = 0; i < RECORD_HEADER; i++)
        record->header[i] = (uint16_t)word[i];
    return true;
}

static void unpack_log(const json_t *records, size_t capacity, struct trip_log *log)
{
    while (log->count < capacity &&
           unpack_record(json_array_get(records, log->count), &log->records[log->count]))
        log->count++;
    log->partial = log->count < capacity;
}

static void unpack_currents(const json_t *records, struct trip_log *log)
{
    for (size_t i = 0; i < log->count; i++) {
        for (size_t j = 0; j < RECORD_CURRENTS; j++) {
            const json_t *value = json_array_get(json_array_get(records, i), j);
            log->records[i].currents[j] =
                (struct cell){(uint16_t)json_integer_value(value), json_is_integer(value)};
        }
    }
}

/* A blank detail may have been half written. The next read of the whole log settles that. */
static void doubt_blank_details(struct trip_log *log)
{
    for (struct trip_record *record = log->records; record < log->records + log->count; record++) {
        record->doubts_duration = is_blank(record->duration);
        record->doubts_currents = record_currents_are_blank(record);
    }
}

static void copy_text(char *out, size_t size, const json_t *stored, const char *key)
{
    if (json_text_at(stored, key))
        snprintf(out, size, "%s", json_text_at(stored, key));
}

struct trip_log memory_known_log(const struct profile *profile, const json_t *stored)
{
    struct trip_log log = {0}, *known = &log;
    struct trip_record early;
    unpack_log(json_object_get(stored, "log"), profile->record_count, known);
    unpack_currents(json_object_get(stored, "currents"), known);
    known->partial = known->partial || json_is_true(json_object_get(stored, "partial"));
    /* Release 1.0.0 kept a record that it had announced from a short read apart from the log. */
    if (known->count > 0 && unpack_record(json_object_get(stored, "early"), &early))
        log_push(known, &early, profile->record_count);
    doubt_blank_details(known);
    return log;
}

void memory_restore(void *family, const json_t *stored, bool history_lost)
{
    struct breaker *breaker = family;
    struct breaker_memory *memory = &breaker->memory;
    struct trip_log *known = &breaker->log.known;
    const struct profile *profile = unit_config(breaker->unit)->profile;
    *known = memory_known_log(profile, stored);
    unpack_log(json_object_get(stored, "before_clearing"), profile->record_count,
               &memory->before_clearing);

    memory->identity = identity_parse(profile, json_text_at(stored, "unit"));
    copy_text(memory->epoch.text, sizeof memory->epoch.text, stored, "epoch");
    copy_text(memory->last_trip.text, sizeof memory->last_trip.text, stored, "last_trip");
    memory->address = (int)json_integer_value(json_object_get(stored, "address"));
    memory->trip_count = json_integer_value(json_object_get(stored, "count"));
    memory->unread_records = json_integer_value(json_object_get(stored, "unread_records"));
    memory->locked_out = json_is_true(json_object_get(stored, "locked_out"));
    memory->tripped = json_is_true(json_object_get(stored, "tripped"));
    memory->overloaded = json_is_true(json_object_get(stored, "overloaded"));
    /* A memory that is only a guess may be that of another model. */
    if (json_text_at(stored, "flag") && profile_field(profile, "trip_flag"))
        memory->flag = MAX(text_find(flag_names, json_text_at(stored, "flag")), FLAG_UNSEEN);
    breaker->log.all_announced = (size_t)memory->trip_count >= log_record_count(known);
    breaker->history_lost = history_lost || json_is_true(json_object_get(stored, "history_lost"));
    breaker->was_watched = known->count > 0;
    if (memory->tripped)
        unit_recall_fault(breaker->unit);
}
