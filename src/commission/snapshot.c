#include "commission/snapshot.h"

#include "profile/signals.h"
#include "profile/trip_log.h"

enum {
    LOG_READINGS = 5
};

/* A trip in the middle of the reading shifts the records, so two readings have to agree. */
static bool read_log(struct station *station, struct trip_log *log, bool *whole)
{
    const struct image *image = &station->reader.image;
    struct trip_log before = {0};
    *whole = false;
    for (int i = 0; i < LOG_READINGS && !*whole; i++) {
        if (!station_read(station, &image->profile->whole_log))
            return false;
        if (!trip_log_read(image, log))
            break;
        *whole = trip_log_equal(&before, log);
        before = *log;
    }
    return true;
}

static json_t *section_of(const struct image *image, enum section section,
                          const struct scaling *scaling)
{
    json_t *object = json_object();
    image_decode(image, section, scaling, object);
    return object;
}

static json_t *signalled_state(const struct image *image)
{
    struct signals signals = signals_read(image);
    const struct cause *cause = profile_cause(image->profile, signals_cause(image, 0));
    const char *position = signals.closed ? "closed" : "open";
    return json_pack("{ss? sb ss* si}", "position", signals.has_position ? position : NULL,
                     "tripped", signals.tripped, "cause",
                     !signals.tripped ? NULL
                     : cause          ? cause->name
                                      : "unknown",
                     "status_word", signals.word);
}

static json_t *state_of(const struct image *image, const struct scaling *scaling)
{
    if (image->profile->read_only)
        return profile_has_position(image->profile) ? signalled_state(image) : json_null();
    json_auto_t *status = section_of(image, SECTION_STATUS, scaling);
    if (image->profile->kind == KIND_BREAKER) {
        const json_t *open = json_object_get(status, "open");
        const char *position = json_number_value(open) != 0 ? "open" : "closed";
        return json_pack("{ss? sO?}", "position", json_is_number(open) ? position : NULL,
                         "status_word", json_object_get(status, "status_word"));
    }
    const json_t *running = json_object_get(status, "running");
    json_t *code = json_object_get(status, "fault_code");
    const struct cause *cause = profile_cause(image->profile, (int)json_integer_value(code));
    const char *fault = cause ? cause->name : json_integer_value(code) ? "unknown" : "no_fault";
    return json_pack("{so ss? sO?}", "running",
                     json_is_number(running) ? json_boolean(json_number_value(running) != 0)
                                             : json_null(),
                     "fault", json_is_number(code) ? fault : NULL, "fault_code", code);
}

static json_t *info_of(const struct station *station, const struct scaling *scaling)
{
    const struct image *image = &station->reader.image;
    json_t *info = json_pack("{ss sn}", "model", image->profile->model, "address");
    image_decode(image, SECTION_NAMEPLATE, scaling, info);
    if (image->profile->kind == KIND_BREAKER && !image->profile->read_only)
        json_object_set_new(info, "current_factor",
                            scaling->current_factor ? json_integer(scaling->current_factor)
                                                    : json_null());
    image_decode(image, SECTION_COMMS, scaling, info);
    json_object_set_new(info, "address", json_integer(station->address));
    return info;
}

json_t *snapshot_take(struct station *station, const struct scaling *configured)
{
    /* What changes fastest is read last. */
    static const enum section order[] = {SECTION_NAMEPLATE, SECTION_COMMS, SECTION_SETTINGS,
                                         SECTION_MEASUREMENTS, SECTION_STATUS};
    const struct image *image = &station->reader.image;
    const struct profile *profile = image->profile;
    struct trip_log log;
    bool has_log = false;
    if (profile->record_count > 0 && !read_log(station, &log, &has_log))
        return NULL;
    if (profile->read_only && !station_read(station, &profile->whole_log))
        return NULL;
    for (size_t i = 0; i < COUNT_OF(order); i++)
        if (!station_read(station, &profile->sections[order[i]]))
            return NULL;

    struct scaling scaling = image_scaling(image, configured);
    json_t *snapshot = json_pack("{so so so so so}", "time", json_timestamp(clock_wall()), "info",
                                 info_of(station, &scaling), "state", state_of(image, &scaling),
                                 "telemetry", section_of(image, SECTION_MEASUREMENTS, &scaling),
                                 "settings", section_of(image, SECTION_SETTINGS, &scaling));
    if (profile->record_count > 0)
        json_object_set_new(snapshot, "trips",
                            has_log ? trip_log_decode(&log, profile, scaling.current_factor)
                                    : json_null());
    return snapshot;
}

static size_t count_missing(const struct image *image, const struct register_set *set)
{
    size_t missing = 0;
    for (size_t i = 0; i < set->count; i++)
        missing += !image->cells[set->slots[i]].known &&
                   !(image->profile->registers[set->slots[i]].flags & REGISTER_OPTIONAL);
    return missing;
}

size_t snapshot_missing(const struct station *station)
{
    const struct image *image = &station->reader.image;
    size_t missing = count_missing(image, &image->profile->whole_log);
    for (size_t i = 0; i < SECTION_COUNT; i++)
        missing += count_missing(image, &image->profile->sections[i]);
    return missing;
}
