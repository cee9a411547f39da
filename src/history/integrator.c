#include "history/integrator.h"

#include <math.h>

#include "history/calendar.h"

/* A counter that gains more in a gap is another meter's, or has a new ratio. */
#define MOST_TIMES_PEAK_POWER 2.0
#define COUNTER_STEP 0.5 /* kWh */

static void begin_period(struct integrator *integrator, usec_t start, usec_t end)
{
    integrator->open = summary_empty(start, end);
    integrator->open.estimated = integrator->source == ENERGY_FROM_POWER;
}

void integrator_restart(struct integrator *integrator, const struct timetable *timetable,
                        usec_t now)
{
    struct span period = calendar_period(now + timetable->offset, timetable->period);
    begin_period(integrator, period.start, period.end);
}

void integrator_start(struct integrator *integrator, const struct timetable *timetable, usec_t now)
{
    integrator_restart(integrator, timetable, now);
    integrator_interrupt(integrator);
    for (enum direction way = 0; way < DIRECTION_COUNT; way++)
        integrator->counts[way].at = LONG_AGO;
}

void integrator_interrupt(struct integrator *integrator)
{
    integrator->last_at = LONG_AGO;
    integrator->last_step = 0;
}

static void finish_until(struct integrator *integrator, const struct timetable *timetable,
                         usec_t wall)
{
    for (usec_t end; (end = integrator->open.end) <= wall;) {
        integrator->finished(integrator->context, &integrator->open);
        begin_period(integrator, end, calendar_period(end, timetable->period).end);
    }
}

/* A crowded bus cannot keep the interval, so its own pace counts, as long as telemetry is fresh. */
static usec_t next_reading_by(const struct integrator *integrator)
{
    usec_t pace = MAX(integrator->interval, integrator->last_step);
    return integrator->last_at + MIN(3 * pace + 2 * SECOND, 3 * integrator->interval + 30 * SECOND);
}

/* A stretch of time in which the values count as steady. */
struct stretch {
    usec_t from, to, read_at; /* on the wall clock */
    struct spread values[QUANTITY_COUNT];
    double power[DIRECTION_COUNT]; /* NAN if unknown */
    bool seen;
};

static void add_stretch(struct integrator *integrator, const struct timetable *timetable,
                        const struct stretch *stretch)
{
    usec_t from = stretch->from;
    do {
        finish_until(integrator, timetable, from);
        struct summary *open = &integrator->open, part = summary_empty(0, 0);
        usec_t length = MIN(stretch->to, open->end) - from;
        part.seen = stretch->seen ? length : 0;
        part.peak_load_at = CLAMP(stretch->read_at, open->start, open->end - 1);
        for (enum direction way = 0; way < DIRECTION_COUNT; way++)
            part.energy[way] = stretch->power[way] * (double)length / (double)HOUR;
        for (enum quantity_id id = 0; id < QUANTITY_COUNT; id++) {
            part.spreads[id] = stretch->values[id];
            part.spreads[id].weight = to_seconds(length);
        }
        summary_add(open, &part);
        from += length;
    } while (from < stretch->to);
}

/* What `near` says of its half of the time between it and `far`. `hours` lead from it to `far`. */
static struct stretch half_of(enum energy_source source, const struct reading *near,
                              const struct reading *far, double hours)
{
    struct stretch half = {.power = {NAN, NAN}};
    for (enum quantity_id id = 0; id < QUANTITY_COUNT; id++)
        half.values[id] = isnan(far->values[id].mean) ? far->values[id] : near->values[id];
    double power = half.values[QUANTITY_POWER].mean;
    for (enum direction way = 0; way < DIRECTION_COUNT; way++) {
        double counted = (far->counters[way] - near->counters[way]) / hours;
        if (source == ENERGY_FROM_POWER && !isnan(power))
            half.power[way] = fmax(way == DIRECTION_IMPORT ? power : -power, 0);
        else if (source == ENERGY_FROM_COUNTERS && counted >= 0)
            half.power[way] = counted;
    }
    half.seen = !isnan(source == ENERGY_NONE ? half.values[QUANTITY_CURRENT_L1].mean
                                             : half.power[DIRECTION_IMPORT]);
    return half;
}

static void add_step(struct integrator *integrator, const struct timetable *timetable,
                     const struct reading *reading, usec_t at, double energy[DIRECTION_COUNT])
{
    usec_t from = integrator->last_at + timetable->offset, to = at + timetable->offset;
    double hours = (double)(to - from) / (double)HOUR;
    struct stretch first = half_of(integrator->source, &integrator->last, reading, hours);
    struct stretch second = half_of(integrator->source, reading, &integrator->last, -hours);
    first.from = first.read_at = from;
    first.to = second.from = from + (to - from) / 2;
    second.to = second.read_at = to;
    add_stretch(integrator, timetable, &first);
    add_stretch(integrator, timetable, &second);
    for (enum direction way = 0; way < DIRECTION_COUNT; way++)
        if (!isnan(first.power[way]))
            energy[way] = (first.power[way] + second.power[way]) / 2 * hours;
}

static void add_gap(struct integrator *integrator, const struct timetable *timetable,
                    enum direction way, struct last_count after)
{
    struct last_count before = integrator->counts[way];
    double energy = after.value - before.value;
    double hours = (double)(after.at - before.at) / (double)HOUR;
    if (energy <= 0 ||
        energy > MOST_TIMES_PEAK_POWER * integrator->peak_power * hours + COUNTER_STEP)
        return;
    struct summary part = summary_empty(0, 0);
    part.energy[way] = energy;
    part.estimated = before.at + timetable->offset < integrator->open.start;
    summary_add(&integrator->open, &part);
}

/* `follows`: the step from the last reading is added already. */
static void follow_counters(struct integrator *integrator, const struct timetable *timetable,
                            const struct reading *reading, usec_t at, bool follows)
{
    integrator->peak_power =
        fmax(integrator->peak_power, fabs(reading->values[QUANTITY_POWER].mean));
    for (enum direction way = 0; way < DIRECTION_COUNT; way++) {
        struct last_count count = {reading->counters[way], at};
        usec_t counted_at = integrator->counts[way].at;
        if (isnan(count.value))
            continue;
        if (counted_at != LONG_AGO && !(follows && counted_at == integrator->last_at))
            add_gap(integrator, timetable, way, count);
        integrator->counts[way] = count;
    }
}

void integrator_add(struct integrator *integrator, const struct timetable *timetable,
                    const struct reading *reading, usec_t at, double energy[DIRECTION_COUNT])
{
    usec_t wall = at + timetable->offset;
    energy[DIRECTION_IMPORT] = energy[DIRECTION_EXPORT] = 0;
    if (at <= integrator->last_at)
        return;
    bool follows = at <= next_reading_by(integrator);
    if (follows)
        add_step(integrator, timetable, reading, at, energy);

    /* The reading itself counts for the least and the greatest, even with a gap on both sides. */
    struct stretch moment = {.from = wall, .to = wall, .read_at = wall, .power = {NAN, NAN}};
    for (enum quantity_id id = 0; id < QUANTITY_COUNT; id++)
        moment.values[id] = reading->values[id];
    add_stretch(integrator, timetable, &moment);
    if (integrator->source == ENERGY_FROM_COUNTERS)
        follow_counters(integrator, timetable, reading, at, follows);

    integrator->last_step = integrator->last_at == LONG_AGO ? 0 : at - integrator->last_at;
    integrator->last = *reading;
    integrator->last_at = at;
}

usec_t integrator_tick(struct integrator *integrator, const struct timetable *timetable, usec_t now)
{
    if (now > next_reading_by(integrator))
        finish_until(integrator, timetable, now + timetable->offset);
    return MAX(integrator->open.end - timetable->offset, next_reading_by(integrator) + 1);
}

void integrator_follow(struct integrator *integrator, const struct timetable *timetable, usec_t now)
{
    usec_t wall = MAX(now + timetable->offset, integrator->open.start);
    integrator->open.end = MIN(integrator->open.end, calendar_period(wall, timetable->period).end);
}

bool integrator_resume(struct integrator *integrator, const struct timetable *timetable,
                       const struct summary *begun, usec_t now)
{
    struct summary *open = &integrator->open;
    usec_t wall = now + timetable->offset;
    if (wall < begun->start || wall >= begun->end) {
        integrator_start_after(integrator, begun->end);
        return false;
    }
    summary_add(open, begun);
    open->start = begun->start;
    open->end = MIN(open->end, begun->end);
    return true;
}

void integrator_start_after(struct integrator *integrator, usec_t wall)
{
    if (integrator->open.start < wall && wall < integrator->open.end)
        integrator->open.start = wall;
}
