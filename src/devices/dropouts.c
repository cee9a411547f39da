#include "devices/dropouts.h"

#include <stdlib.h>

#include "base/text.h"
#include "devices/circuit.h"

struct past {
    bool is_usual[LEVEL_ALL_ONES + 1]; /* by blank level: it needs no explanation */
    bool is_contradicted;              /* it is blank, and the rest does not explain that */
    bool is_doubted;
    struct doubt doubt;
};

struct dropouts {
    const struct driver *driver;
    size_t count;
    struct measurement *measurements;
    struct past *pasts; /* in the same order */
    usec_t taken_at;
};

struct dropouts *dropouts_create(const struct profile *profile, const struct driver *driver)
{
    struct dropouts *dropouts = xcalloc(1, sizeof *dropouts);
    struct measurement measurement;
    *dropouts = (struct dropouts){.driver = driver, .taken_at = LONG_AGO};
    size_t most = 1;
    for (size_t i = 0; i < profile->field_count; i++)
        most += measurement_of(profile, &profile->fields[i], &measurement);
    dropouts->measurements = xcalloc(most, sizeof *dropouts->measurements);
    dropouts->pasts = xcalloc(most, sizeof *dropouts->pasts);
    for (size_t i = 0; i < profile->field_count; i++) {
        if (!measurement_of(profile, &profile->fields[i], &measurement))
            continue;
        dropouts->measurements[dropouts->count] = measurement;
        dropouts->pasts[dropouts->count++] = (struct past){
            .is_usual[LEVEL_ZERO] = measurement.quantity == QUANTITY_RESIDUAL_CURRENT ||
                                    measurement.quantity == QUANTITY_REACTIVE_POWER ||
                                    measurement.quantity == QUANTITY_OTHER,
            .doubt.since = NEVER};
    }
    return dropouts;
}

void dropouts_destroy(struct dropouts *dropouts)
{
    free(dropouts->measurements);
    free(dropouts->pasts);
    free(dropouts);
}

void dropouts_inherit(struct dropouts *dropouts, const struct dropouts *old)
{
    dropouts->taken_at = old->taken_at;
    for (size_t i = 0; i < MIN(dropouts->count, old->count); i++)
        if (text_equal(dropouts->measurements[i].field->key, old->measurements[i].field->key))
            dropouts->pasts[i] = old->pasts[i];
}

/* With no past to go by, a power of -1 is believed, unless more registers read all ones. */
static void take_first_sample(struct dropouts *dropouts, const struct image *image)
{
    size_t all_ones = 0;
    for (size_t i = 0; i < dropouts->count; i++)
        all_ones += image->cells[dropouts->measurements[i].slot].value == UINT16_MAX;
    for (size_t i = 0; all_ones == 1 && i < dropouts->count; i++) {
        const struct measurement *measurement = &dropouts->measurements[i];
        dropouts->pasts[i].is_usual[LEVEL_ALL_ONES] =
            image->cells[measurement->slot].value == UINT16_MAX &&
            (measurement->quantity == QUANTITY_POWER ||
             measurement->quantity == QUANTITY_REACTIVE_POWER);
    }
}

/* `blank_since` is for a doubt that begins. */
static void follow(struct past *past, enum level level, const struct unit *unit, usec_t blank_since,
                   usec_t now)
{
    usec_t read_at = unit_last_pass(unit, GROUP_MEASUREMENTS)->started;
    if (!past->is_doubted || past->doubt.since < unit_ready_since(unit))
        past->doubt.since = NEVER;
    if (level == LEVEL_SMALL || level == LEVEL_LARGE)
        past->is_usual[LEVEL_ZERO] = past->is_usual[LEVEL_ALL_ONES] = level == LEVEL_SMALL;
    past->is_doubted = past->is_contradicted && !past->is_usual[level];
    if (!past->is_doubted)
        return;
    doubt_take(&past->doubt, past->doubt.since < read_at - BLANK_TIME - LOST_SIGHT,
               past->doubt.since == NEVER ? blank_since : now);
    past->is_doubted = read_at < past->doubt.since + BLANK_TIME;
    past->is_usual[level] = !past->is_doubted;
}

void dropouts_take(struct dropouts *dropouts, const struct unit *unit, struct sample *telemetry,
                   usec_t now)
{
    struct circuit circuit = circuit_of(dropouts->measurements, dropouts->count, telemetry);
    bool is_off = unit_status(unit)->position == POSITION_OFF, in_doubt = false;
    if (dropouts->taken_at == LONG_AGO)
        take_first_sample(dropouts, &telemetry->image);
    for (size_t i = 0; i < dropouts->count; i++) {
        const struct measurement *measurement = &dropouts->measurements[i];
        struct past *past = &dropouts->pasts[i];
        enum level level = circuit_level(&circuit, measurement, telemetry);
        past->is_contradicted =
            level == LEVEL_ALL_ONES ||
            (level == LEVEL_ZERO && !circuit_explains_zero(&circuit, measurement) &&
             !(is_off && dropouts->driver->explains_zero(&telemetry->image, measurement->field)));
        past->is_usual[LEVEL_ZERO] |=
            level == LEVEL_ZERO && circuit_suggests_zero(&circuit, measurement);
        /* If its whole reply was doubted, that time counts too. */
        usec_t since = blanks_steady_since(unit_blanks(unit), measurement->field->address);
        follow(past, level, unit, since > dropouts->taken_at ? MIN(since, now) : now, now);
        in_doubt = in_doubt || past->is_doubted;
    }
    dropouts->taken_at = now;
    /* One that is usually 0 may then be part of the same dropout. */
    for (size_t i = 0; in_doubt && i < dropouts->count; i++)
        if (dropouts->pasts[i].is_contradicted)
            telemetry->image.cells[dropouts->measurements[i].slot].known = false;
}

void dropouts_tick(const struct dropouts *dropouts, struct unit *unit, usec_t now)
{
    usec_t since = NEVER;
    for (size_t i = 0; i < dropouts->count; i++)
        if (dropouts->pasts[i].is_doubted)
            since = MIN(since, dropouts->pasts[i].doubt.since);
    if (since != NEVER)
        unit_require_read(unit, GROUP_MEASUREMENTS, since + BLANK_TIME, WORK_MEASURE, now);
}
