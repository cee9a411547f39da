#include "devices/mirror.h"

#include <stdlib.h>

/* A value that is read again unchanged is reported only this often. */
#define RENEWAL_INTERVAL (2 * SECOND)

static const struct cell no_value;

struct mirror {
    const struct unit *unit;
    const struct values *values;
    const struct reporter *reporter;
    const struct driver *driver;
    const void *family;
    const struct profile *profile;
    struct register_table *table;
    bool changed;             /* since it was last reported */
    struct identity identity; /* of the unit that the values are from */
    usec_t replaced_at;       /* what was read before this may be a former unit's */
};

struct mirror *mirror_create(const struct unit *unit, const struct values *values,
                             const struct reporter *reporter, const struct driver *driver,
                             const void *family)
{
    const struct profile *profile = unit_config(unit)->profile;
    struct mirror *mirror = xcalloc(1, sizeof *mirror);
    *mirror = (struct mirror){.unit = unit,
                              .values = values,
                              .reporter = reporter,
                              .driver = driver,
                              .family = family,
                              .profile = profile,
                              .table = register_table_create(profile),
                              .replaced_at = LONG_AGO};
    return mirror;
}

void mirror_destroy(struct mirror *mirror)
{
    if (mirror)
        free(mirror->table);
    free(mirror);
}

void mirror_inherit(struct mirror *mirror, const struct mirror *old)
{
    mirror->identity = old->identity;
    mirror->replaced_at = old->replaced_at;
    mirror->changed = true; /* the profile may be another */
    for (size_t i = 0; i < old->table->count; i++) {
        int slot = profile_slot(mirror->profile, old->profile->registers[i].address);
        if (slot < 0 || mirror->table->entries[slot].input != old->table->entries[i].input)
            continue;
        mirror->table->entries[slot].value = old->table->entries[i].value;
        mirror->table->entries[slot].stale_at = old->table->entries[i].stale_at;
    }
}

/* For what was read at `read_at`, and is read every `interval`. */
static usec_t stale_time(const struct mirror *mirror, usec_t read_at, usec_t interval)
{
    return read_at == LONG_AGO || read_at < mirror->replaced_at ? LONG_AGO
                                                                : read_at + stale_after(interval);
}

static void put(struct mirror *mirror, size_t slot, struct cell cell, usec_t stale_at)
{
    struct table_entry *entry = &mirror->table->entries[slot];
    if (!cell.known)
        stale_at = LONG_AGO;
    if (cell.value == entry->value && llabs(stale_at - entry->stale_at) < RENEWAL_INTERVAL)
        return;
    entry->value = cell.value;
    entry->stale_at = stale_at;
    mirror->changed = true;
}

static void forget(struct mirror *mirror)
{
    for (size_t slot = 0; slot < mirror->table->count; slot++)
        put(mirror, slot, no_value, LONG_AGO);
}

static void take_section(struct mirror *mirror, const struct image *image, enum section section,
                         usec_t stale_at)
{
    const struct register_set *set = &mirror->profile->sections[section];
    bool known = false;
    for (size_t i = 0; i < set->count; i++) {
        const struct register_info *info = &mirror->profile->registers[set->slots[i]];
        const struct cell *cell = &image->cells[set->slots[i]];
        /* A doubt that no earlier count supports must not cost a client the whole block. */
        if (info->field && values_lacks_count(mirror->values, info->field))
            cell = &unit_image(mirror->unit)->cells[set->slots[i]];
        /* A counter that is doubted lacks only its first word. */
        known = cell->known && (known || !(info->flags & REGISTER_GLUED));
        /* Others are read along, such as the status, which is confirmed by itself. */
        if (info->field && info->field->section == section)
            put(mirror, set->slots[i], known ? *cell : no_value, stale_at);
    }
}

static void take_pass(struct mirror *mirror, const struct sample *sample, enum section section,
                      enum group group, usec_t interval)
{
    usec_t started = unit_last_pass(mirror->unit, group)->started;
    if (started != LONG_AGO)
        take_section(mirror, &sample->image, section, stale_time(mirror, started, interval));
}

/* A write is read back and reported with the settings, also where it went into another section. */
static void take_writable(struct mirror *mirror, const struct sample *sample)
{
    for (size_t slot = 0; slot < mirror->table->count; slot++) {
        const struct field *field = mirror->profile->registers[slot].field;
        if (field && field->writable && field->section != SECTION_STATUS &&
            field_width(field) == 1 && sample->image.cells[slot].known)
            put(mirror, slot, sample->image.cells[slot], mirror->table->entries[slot].stale_at);
    }
}

static void take_report(struct mirror *mirror, const struct report *report)
{
    const struct device_config *config = unit_config(mirror->unit);
    if (report->kind == REPORT_INFO) {
        take_pass(mirror, report->sample, SECTION_NAMEPLATE, GROUP_NAMEPLATE, NAMEPLATE_INTERVAL);
        take_pass(mirror, report->sample, SECTION_COMMS, GROUP_COMMS, NAMEPLATE_INTERVAL);
    } else if (report->kind == REPORT_TELEMETRY) {
        take_pass(mirror, report->sample, SECTION_MEASUREMENTS, GROUP_MEASUREMENTS,
                  config->interval);
    } else if (report->kind == REPORT_SETTINGS) {
        take_pass(mirror, report->sample, SECTION_SETTINGS, GROUP_SETTINGS,
                  config->settings_interval);
        take_writable(mirror, report->sample);
    }
}

/* Until another status is confirmed, the last one stands. */
static void take_status(struct mirror *mirror)
{
    usec_t read_at = unit_status_read_at(mirror->unit);
    if (unit_image_has_status(mirror->unit))
        take_section(mirror, unit_image(mirror->unit), SECTION_STATUS,
                     read_at + stale_after(unit_config(mirror->unit)->status_interval));
}

static void put_word(struct mirror *mirror, unsigned address, uint16_t value, bool known,
                     usec_t stale_at)
{
    put(mirror, (size_t)profile_slot(mirror->profile, address),
        known ? (struct cell){value, true} : no_value, stale_at);
}

/* The reverse of trip_record_read. The place that does not hold the last two currents reads 0. */
static void take_record(struct mirror *mirror, const struct record_layout *layout,
                        const struct trip_record *record, usec_t stale_at)
{
    for (unsigned i = 0; i < RECORD_HEADER; i++)
        put_word(mirror, layout->address + i, record->header[i], true, stale_at);
    put_word(mirror, layout->duration, record->duration, !record->doubts_duration, stale_at);
    for (int i = 0; layout->has_currents && i < RECORD_CURRENTS; i++) {
        int fallback = layout->has_fallbacks ? i - (RECORD_CURRENTS - RECORD_FALLBACKS) : -1;
        bool moved = fallback >= 0 && record->uses_fallbacks;
        bool known = record->currents[i].known || trip_record_is_empty(record);
        put_word(mirror, moved ? layout->fallbacks[fallback] : layout->currents[i],
                 record->currents[i].value, known && !record->doubts_currents, stale_at);
        if (fallback >= 0)
            put_word(mirror, moved ? layout->currents[i] : layout->fallbacks[fallback], 0,
                     !record->doubts_currents, stale_at);
    }
}

/* While a new record is expected there is no log, or the last trip would pass for this one. */
static void take_log(struct mirror *mirror)
{
    const struct profile *profile = mirror->profile;
    usec_t checked_at = LONG_AGO;
    const struct trip_log *log = mirror->driver->current_log
                                     ? mirror->driver->current_log(mirror->family, &checked_at)
                                     : NULL;
    usec_t stale_at = stale_time(mirror, checked_at, unit_config(mirror->unit)->log_interval);
    for (size_t i = 0; i < profile->record_count; i++)
        if (log && i < log->count)
            take_record(mirror, &profile->records[i], &log->records[i], stale_at);
        else
            take_record(mirror, &profile->records[i], &(struct trip_record){0}, LONG_AGO);
}

void mirror_tick(struct mirror *mirror)
{
    const struct reporter *reporter = mirror->reporter;
    bool ready = unit_readiness(mirror->unit) == UNIT_READY;
    bool replaced = identity_differs(&mirror->identity, unit_identity(mirror->unit));
    mirror->identity = *unit_identity(mirror->unit);
    if (replaced)
        mirror->replaced_at = unit_last_pass(mirror->unit, GROUP_NAMEPLATE)->started;
    if (replaced || !ready)
        forget(mirror);
    if (ready) {
        for (size_t i = 0; i < reporter->other_count; i++)
            take_report(mirror, &reporter->others[i]);
        take_status(mirror);
        take_log(mirror);
    }
    if (mirror->changed)
        report_send(reporter->queue,
                    (struct report){.kind = REPORT_REGISTERS,
                                    .device = reporter->config,
                                    .registers = register_table_copy(mirror->table)});
    mirror->changed = false;
}
