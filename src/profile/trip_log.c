#include "profile/trip_log.h"

#include <stdio.h>
#include <string.h>

#include "base/text.h"

bool trip_record_is_empty(const struct trip_record *record)
{
    return record->header[RECORD_CAUSE] == 0;
}

bool trip_record_same_header(const struct trip_record *a, const struct trip_record *b)
{
    return memcmp(a->header, b->header, sizeof a->header) == 0;
}

bool trip_record_same_time(const struct trip_record *a, const struct trip_record *b)
{
    return !trip_record_is_empty(a) && !trip_record_is_empty(b) &&
           memcmp(a->header, b->header, RECORD_CAUSE * sizeof a->header[0]) == 0;
}

bool trip_record_read_header(const struct image *image, size_t index, struct trip_record *record)
{
    uint16_t address = image->profile->records[index].address, all_bits = 0xFFFF;
    *record = (struct trip_record){0};
    for (size_t i = 0; i < RECORD_HEADER; i++) {
        if (!image_get(image, (uint16_t)(address + i), &record->header[i]))
            return false;
        all_bits &= record->header[i];
    }
    /* Erased memory reads as ones throughout. */
    if (trip_record_is_empty(record) || all_bits == 0xFFFF)
        *record = (struct trip_record){0};
    return true;
}

static struct cell cell_at(const struct image *image, uint16_t address)
{
    struct cell cell;
    cell.known = image_get(image, address, &cell.value);
    return cell;
}

bool trip_record_read(const struct image *image, size_t index, struct trip_record *record)
{
    const struct record_layout *layout = &image->profile->records[index];
    if (!trip_record_read_header(image, index, record))
        return false;
    if (trip_record_is_empty(record))
        return true;
    for (size_t i = 0; layout->has_currents && i < RECORD_CURRENTS; i++)
        record->currents[i] = cell_at(image, layout->currents[i]);

    struct cell *doubtful = &record->currents[RECORD_CURRENTS - RECORD_FALLBACKS];
    bool lacks_pair = !doubtful[0].known && !doubtful[1].known;
    record->uses_fallbacks =
        layout->has_fallbacks && doubtful[0].value == 0 && doubtful[1].value == 0;
    if (record->uses_fallbacks)
        for (size_t i = 0; i < RECORD_FALLBACKS; i++)
            doubtful[i] = cell_at(image, layout->fallbacks[i]);
    /* Zeros there may be unlisted registers, while noise has kept the first pair from us. */
    if (lacks_pair && doubtful[0].value == 0 && doubtful[1].value == 0)
        doubtful[0].known = doubtful[1].known = false;
    return image_get(image, layout->duration, &record->duration);
}

bool trip_log_read(const struct image *image, struct trip_log *log)
{
    *log = (struct trip_log){.count = image->profile->record_count};
    for (size_t i = 0; i < log->count; i++)
        if (!trip_record_read(image, i, &log->records[i]))
            return false;
    return true;
}

struct timestamp trip_record_time(const struct trip_record *record)
{
    struct timestamp time = {""};
    int part[6];
    for (size_t i = 0; i < COUNT_OF(part); i++) {
        part[i] = bcd_decode(record->header[i / 2] >> (i % 2 ? 0 : 8) & 0xFF);
        if (part[i] < 0)
            return time;
    }
    if (clock_is_date(2000 + part[0], part[1], part[2], part[3], part[4], part[5]))
        snprintf(time.text, sizeof time.text, "20%02d-%02d-%02dT%02d:%02d:%02d", part[0], part[1],
                 part[2], part[3], part[4], part[5]);
    return time;
}

json_t *trip_record_decode(const struct trip_record *record, const struct profile *profile,
                           int current_factor)
{
    static const char *const current_keys[RECORD_CURRENTS] = {"current_l1", "current_l2",
                                                              "current_l3", "current_neutral"};
    const struct cause *cause = profile_cause(profile, record->header[RECORD_CAUSE]);
    struct timestamp time = trip_record_time(record);
    /* The register ends at 655.35 s, and a long delay can take more. */
    bool has_duration = record->duration != 0xFFFF && !record->doubts_duration;
    json_t *fields = json_pack("{ss si ss ss? so}", "cause", cause ? cause->name : "unknown",
                               "cause_code", record->header[RECORD_CAUSE], "description",
                               cause ? cause->description : "Unknown cause", "breaker_time",
                               time.text[0] ? time.text : NULL, "duration",
                               has_duration ? json_real(record->duration / 100.0) : json_null());

    char raw[64] = "";
    for (size_t i = 0; i < RECORD_HEADER; i++)
        text_append(raw, sizeof raw, "%04X ", record->header[i]);
    text_append(raw, sizeof raw, "%04X", record->duration);
    for (size_t i = 0; i < RECORD_CURRENTS; i++) {
        const struct cell *current = &record->currents[i];
        json_object_set_new(fields, current_keys[i],
                            current->known && current->value != 0xFFFF &&
                                    !record->doubts_currents && current_factor
                                ? json_integer(current->value * current_factor)
                                : json_null());
        if (current->known)
            text_append(raw, sizeof raw, " %04X", current->value);
    }
    json_object_set_new(fields, "raw", json_string(raw));
    return fields;
}

json_t *trip_log_decode(const struct trip_log *log, const struct profile *profile,
                        int current_factor)
{
    json_t *records = json_array();
    for (size_t i = 0; i < log->count; i++)
        if (!trip_record_is_empty(&log->records[i]))
            json_array_append_new(records,
                                  trip_record_decode(&log->records[i], profile, current_factor));
    return records;
}

bool trip_log_equal(const struct trip_log *a, const struct trip_log *b)
{
    for (size_t i = 0; a->count == b->count && i < a->count; i++) {
        const struct trip_record *one = &a->records[i], *other = &b->records[i];
        if (!trip_record_same_header(one, other) || one->duration != other->duration)
            return false;
        for (size_t j = 0; j < RECORD_CURRENTS; j++)
            if (one->currents[j].value != other->currents[j].value)
                return false;
    }
    return a->count == b->count;
}
