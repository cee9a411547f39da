#include "devices/values.h"

#include <math.h>
#include <stdlib.h>

#include "base/log.h"
#include "base/text.h"
#include "devices/counter.h"
#include "devices/dropouts.h"

/* A change that is read from this long after our write on is no longer put down to it. */
#define WRITE_SHOWS_WITHIN (5 * SECOND)

enum {
    ANY_CODE = -1
};

static const char *const small_units[] = {"Wh", "varh", "VAh", NULL};

struct field_history {
    struct cell reported; /* of a setting: its code */
    int written;
    usec_t written_at;       /* NEVER if no write of ours is outstanding */
    struct counter *counter; /* NULL unless it is one */
    double ratio;            /* that a measurement was last scaled by; 0 before the first */
};

struct values {
    struct unit *unit;
    struct reporter *reporter;
    const struct driver *driver;
    void *family;
    const struct profile *profile;
    struct field_history *fields; /* as in the profile */
    struct identity identity;     /* of the unit that those are from */
    struct dropouts *dropouts;
    usec_t taken[GROUP_COUNT];
    /* The next counts do not follow from the last. A reading without them keeps the history from
     * booking the step as energy. */
    bool counters_break;
};

static void forget_unit(struct values *values)
{
    for (size_t i = 0; i < values->profile->field_count; i++) {
        struct field_history *history = &values->fields[i];
        *history = (struct field_history){.written_at = NEVER, .counter = history->counter};
        if (history->counter)
            *history->counter = (struct counter){.is_wary = values->profile->read_only};
    }
}

struct values *values_create(struct unit *unit, struct reporter *reporter,
                             const struct driver *driver, void *family)
{
    const struct profile *profile = unit_config(unit)->profile;
    struct values *values = xcalloc(1, sizeof *values);
    *values = (struct values){.unit = unit,
                              .reporter = reporter,
                              .driver = driver,
                              .family = family,
                              .profile = profile,
                              .dropouts = dropouts_create(profile, driver),
                              .fields = xcalloc(profile->field_count, sizeof *values->fields)};
    for (size_t i = 0; i < profile->field_count; i++)
        if (field_is_counter(&profile->fields[i]))
            values->fields[i].counter = xcalloc(1, sizeof(struct counter));
    for (enum group group = 0; group < GROUP_COUNT; group++)
        values->taken[group] = LONG_AGO;
    forget_unit(values);
    return values;
}

void values_destroy(struct values *values)
{
    for (size_t i = 0; i < values->profile->field_count; i++)
        free(values->fields[i].counter);
    free(values->fields);
    dropouts_destroy(values->dropouts);
    free(values);
}

void values_inherit(struct values *values, const struct values *old)
{
    values->identity = old->identity;
    dropouts_inherit(values->dropouts, old->dropouts);
    for (size_t i = 0; i < values->profile->field_count; i++) {
        const struct field *field = &values->profile->fields[i];
        const struct field *before = profile_field(old->profile, field->key);
        if (!before || before->address != field->address || before->shift != field->shift ||
            before->mask != field->mask || before->type != field->type ||
            before->counter != field->counter)
            continue;
        struct field_history *history = &values->fields[i];
        struct counter *counter = history->counter;
        *history = old->fields[before - old->profile->fields];
        if (counter)
            *counter = *history->counter;
        history->counter = counter;
    }
}

void values_save(const struct values *values, json_t *memory)
{
    json_auto_t *counts = json_object();
    for (size_t i = 0; i < values->profile->field_count; i++) {
        const struct counter *counter = values->fields[i].counter;
        if (counter && counter->floor > 0)
            json_object_set_new(counts, values->profile->fields[i].key,
                                json_integer(counter->floor / DECIMAL_ONE));
    }
    if (json_object_size(counts) > 0)
        json_object_set(memory, "counters", counts);
}

void values_restore(struct values *values, const json_t *memory)
{
    const json_t *counts = json_object_get(memory, "counters");
    for (size_t i = 0; i < values->profile->field_count; i++) {
        json_int_t floor =
            json_integer_value(json_object_get(counts, values->profile->fields[i].key));
        if (values->fields[i].counter && floor > 0 && floor <= INT64_MAX / DECIMAL_ONE)
            counter_restore(values->fields[i].counter, floor * DECIMAL_ONE);
    }
}

bool values_lacks_count(const struct values *values, const struct field *field)
{
    const struct counter *counter = values->fields[field - values->profile->fields].counter;
    return counter && !counter->known;
}

static struct sample *take_sample(const struct values *values, enum group group)
{
    struct sample *sample = sample_create(unit_image(values->unit));
    sample->wall = unit_last_pass(values->unit, group)->wall;
    sample->scaling = *unit_scaling(values->unit);
    sample->address = unit_address(values->unit);
    return sample;
}

static void report(struct values *values, enum report_kind kind, struct sample *sample)
{
    reporter_add(values->reporter, (struct report){.kind = kind, .sample = sample});
}

void values_report_info(struct values *values)
{
    if (unit_last_pass(values->unit, GROUP_NAMEPLATE)->started == LONG_AGO)
        return;
    struct sample *info = take_sample(values, GROUP_NAMEPLATE);
    if (values->driver->fill_info)
        values->driver->fill_info(values->family, info);
    report(values, REPORT_INFO, info);
}

static void follow_ratios(struct values *values)
{
    bool changed = false;
    for (size_t i = 0; i < values->profile->field_count; i++) {
        double ratio = field_ratio(&values->profile->fields[i], unit_image(values->unit));
        double *before = &values->fields[i].ratio;
        if (isnan(ratio))
            continue;
        changed = changed || (*before != 0 && *before != ratio);
        *before = ratio;
    }
    if (!changed)
        return;
    log_warning("%s: a transformer ratio has changed, and its energy counters jump with it",
                unit_config(values->unit)->name);
    values->counters_break = true;
    values_report_info(values);
}

/* A count whose low half alone reads 0xFFFF looks like a small step forward. */
static bool has_word_of_all_ones(const struct field *field, const struct image *image, size_t slot)
{
    for (unsigned i = 0; i < field_width(field); i++)
        if (image->cells[slot + i].value == UINT16_MAX)
            return true;
    return false;
}

static bool is_believed(struct counter *counter, const struct field *field,
                        const struct sample *telemetry, size_t slot, usec_t now)
{
    bool blank = image_is_blank(&telemetry->image, slot);
    decimal_t reading;
    if (!field_number(field, &telemetry->image, &telemetry->scaling, &reading) ||
        (counter->is_wary && blank && telemetry->image.cells[slot].value != 0))
        return false;
    if (counter->is_wary && text_find(small_units, field->unit) >= 0)
        reading /= 1000;
    if (!counter->is_wary && reading > 0 && has_word_of_all_ones(field, &telemetry->image, slot))
        blank = true;
    return counter_take(counter, reading, blank, now);
}

static void report_telemetry(struct values *values, usec_t now)
{
    struct sample *telemetry = take_sample(values, GROUP_MEASUREMENTS);
    follow_ratios(values);
    dropouts_take(values->dropouts, values->unit, telemetry, now);
    for (size_t i = 0; i < values->profile->field_count; i++) {
        const struct field *field = &values->profile->fields[i];
        struct counter *counter = values->fields[i].counter;
        if (!counter || field->section != SECTION_MEASUREMENTS)
            continue;
        size_t slot = (size_t)profile_slot(values->profile, field->address);
        if (!is_believed(counter, field, telemetry, slot, now) || values->counters_break)
            telemetry->image.cells[slot].known = false;
        if (counter_move_floor(counter))
            reporter_save(values->reporter);
    }
    values->counters_break = false;
    if (values->driver->fill_telemetry)
        values->driver->fill_telemetry(values->family, telemetry);
    report(values, REPORT_TELEMETRY, telemetry);
}

void values_expect(struct values *values, const struct field *field, uint16_t code, usec_t now)
{
    for (size_t i = 0; i < values->profile->field_count; i++) {
        if (field && field != &values->profile->fields[i])
            continue;
        values->fields[i].written = field ? code : ANY_CODE;
        values->fields[i].written_at = now;
    }
}

static void report_change(struct values *values, const struct field *field,
                          struct field_history *history)
{
    uint16_t code;
    if (!field_code(field, unit_image(values->unit), &code))
        return;
    bool changed = history->reported.known && history->reported.value != code;
    bool commanded =
        history->written_at != NEVER && (history->written == code || history->written == ANY_CODE);
    if (changed) {
        struct event *event =
            reporter_add_event(values->reporter, EVENT_SETTING_CHANGED, clock_wall());
        event->commanded = commanded;
        event->setting.field = field;
        event->setting.old_code = history->reported.value;
        event->setting.new_code = code;
        event->setting.scaling = *unit_scaling(values->unit);
    }
    history->reported = (struct cell){code, true};
    if ((changed && commanded) || unit_last_pass(values->unit, GROUP_SETTINGS)->started >=
                                      history->written_at + WRITE_SHOWS_WITHIN)
        history->written_at = NEVER;
}

void values_report_settings(struct values *values)
{
    if (unit_last_pass(values->unit, GROUP_SETTINGS)->started == LONG_AGO)
        return;
    if (values->driver->fill_info)
        values_report_info(values);
    reporter_save(values->reporter); /* for unit_save; the journal writes only what has changed */
    report(values, REPORT_SETTINGS, take_sample(values, GROUP_SETTINGS));
    for (size_t i = 0; i < values->profile->field_count; i++)
        if (values->profile->fields[i].section == SECTION_SETTINGS)
            report_change(values, &values->profile->fields[i], &values->fields[i]);
}

static bool take_pass(struct values *values, enum group group)
{
    usec_t started = unit_last_pass(values->unit, group)->started;
    bool is_new = started > values->taken[group];
    values->taken[group] = MAX(values->taken[group], started);
    return is_new;
}

/* Settings that differ may be those of another unit, which has taken this one's place unseen. */
static bool require_same_unit(struct values *values, usec_t now)
{
    usec_t read_at = unit_last_pass(values->unit, GROUP_SETTINGS)->started;
    uint16_t code;
    for (size_t i = 0; read_at > values->taken[GROUP_SETTINGS] && i < values->profile->field_count;
         i++)
        if (values->fields[i].reported.known && values->fields[i].written_at == NEVER &&
            field_code(&values->profile->fields[i], unit_image(values->unit), &code) &&
            code != values->fields[i].reported.value)
            return unit_require_read(values->unit, GROUP_NAMEPLATE, read_at, WORK_FOLLOW, now);
    return true;
}

void values_tick(struct values *values, usec_t now)
{
    if (unit_readiness(values->unit) != UNIT_READY)
        return;
    bool nameplate = take_pass(values, GROUP_NAMEPLATE), comms = take_pass(values, GROUP_COMMS);
    if (nameplate && identity_differs(&values->identity, unit_identity(values->unit))) {
        forget_unit(values);
        values->counters_break = values->profile->read_only;
    }
    if (nameplate)
        values->identity = *unit_identity(values->unit);
    if (nameplate || comms)
        values_report_info(values);
    if (comms)
        reporter_save(values->reporter);
    if (take_pass(values, GROUP_MEASUREMENTS))
        report_telemetry(values, now);
    dropouts_tick(values->dropouts, values->unit, now);
    if (require_same_unit(values, now) && take_pass(values, GROUP_SETTINGS))
        values_report_settings(values);
}
