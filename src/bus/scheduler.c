#include "bus/scheduler.h"

#include "base/memory.h"

#define FORECAST_INTERVAL (500 * MSEC)
#define DEEPEST_DEBT SECOND
/* A probe waits this long for a sweep with room for it. */
#define PROBE_PATIENCE (1500 * MSEC)
/* On an overloaded bus it finds none. Then one probe in this time goes without room or credit. */
#define PROBE_STARVATION_LIMIT (5 * SECOND)
/* A sweep may run this much over the forecast before slow reads have to wait for the next. */
#define SWEEP_TOLERANCE 1.05
/* After this, even a slow read that is starved waits for room. */
#define LONGEST_UNWATCHED (2450 * MSEC)
/* A position this much later than a sweep goes before everything but a write. */
#define POSITION_STARVATION_LIMIT (2500 * MSEC)
/* A chore can wait, so it leaves this much of that room to measurements. */
#define MEASURING_ROOM (100 * MSEC)
/* On a bus with sweeps this long, a device measures less often until its first reads are done. */
#define CROWDED_SWEEP (2 * SECOND)
#define STARTING_INTERVAL (20 * SECOND)

enum {
    SWEEPS_UNTIL_STARVED = 5,
    LATENESS_PER_ROOM = 30,
    /* Of a sweep: how far beyond the tolerance these may go. */
    LATE_ROOM_PERCENT = 3,
    PROBE_ROOM_PERCENT = 8,
};

static const struct {
    double share;
    usec_t most;
} lanes[LANE_COUNT] = {
    [LANE_EMERGENCY] = {0.4, 4 * SECOND},
    [LANE_URGENT] = {0.4, 3 * SECOND},
    [LANE_HIGH_PRIORITY] = {HIGH_PRIORITY_SHARE, 200 * MSEC},
    [LANE_SLOW] = {SLOW_SHARE, 500 * MSEC},
};

struct scene {
    const struct scheduler *scheduler;
    const struct agenda *agendas;
    size_t count;
    usec_t now;
};

static const struct pick nothing = {.work = WORK_COUNT};

void scheduler_init(struct scheduler *scheduler, usec_t now)
{
    *scheduler =
        (struct scheduler){.forecast_at = LONG_AGO, .probed_at = LONG_AGO, .credited_at = now};
    for (enum lane lane = 0; lane < LANE_COUNT; lane++)
        scheduler->credit[lane] = lanes[lane].most;
}

static void earn_credit(struct scheduler *scheduler, usec_t now)
{
    for (enum lane lane = 0; lane < LANE_COUNT; lane++) {
        double share =
            lane == LANE_SLOW && scheduler->forecast.starting ? STARTING_SHARE : lanes[lane].share;
        usec_t earned = (usec_t)(share * (double)(now - scheduler->credited_at));
        scheduler->credit[lane] = MIN(scheduler->credit[lane] + earned, lanes[lane].most);
    }
    scheduler->credited_at = now;
}

void scheduler_charge(struct scheduler *scheduler, const struct pick *pick,
                      const struct agenda *agenda, usec_t time)
{
    if (pick->work == WORK_MEASURE)
        time = MAX(time - agenda->position_cost, 0);
    if (pick->work == WORK_PROBE)
        scheduler->probed_at = scheduler->credited_at;
    if (pick->lane != LANE_COUNT)
        scheduler->credit[pick->lane] = MAX(scheduler->credit[pick->lane] - time, -DEEPEST_DEBT);
}

static usec_t due_of(const struct scene *scene, size_t device, enum work work)
{
    const struct agenda *agenda = &scene->agendas[device];
    const struct forecast *forecast = &scene->scheduler->forecast;
    if (work == WORK_MEASURE && agenda->starting && forecast->sweep > CROWDED_SWEEP)
        return MAX(agenda->due[work], agenda->measured_at + STARTING_INTERVAL);
    if (work != WORK_PROBE || agenda->due[work] == NEVER)
        return agenda->due[work];
    if (agenda->probe_backoff < forecast->probe_period)
        return agenda->due[work] + agenda->probe_backoff;
    /* Dead devices take turns at even steps, so that no sweep has two of their time-outs. */
    usec_t step = forecast->probe_period / (usec_t)MAX(forecast->offline, 1);
    usec_t early =
        MAX(scene->scheduler->probed_at + step, agenda->due[work] + forecast->probe_period / 2);
    return MIN(early, agenda->due[work] + forecast->probe_period);
}

/* When it is due, and the device can hear it. */
static usec_t start_of(const struct scene *scene, size_t device, enum work work)
{
    const struct agenda *agenda = &scene->agendas[device];
    return MAX(due_of(scene, device, work),
               work <= WORK_OPEN_AGAIN ? agenda->writes_from : agenda->reads_from);
}

/* The device whose `work` has been due the longest. */
static struct pick first_due(const struct scene *scene, enum work work, enum lane lane)
{
    struct pick pick = nothing;
    usec_t earliest = NEVER;
    for (size_t i = 0; i < scene->count; i++) {
        usec_t since = scene->agendas[i].due[work];
        if (since < earliest && start_of(scene, i, work) <= scene->now &&
            (work != WORK_POSITION || lane != LANE_HIGH_PRIORITY ||
             scene->agendas[i].high_priority)) {
            earliest = since;
            pick = (struct pick){.work = work, .device = i, .lane = lane};
        }
    }
    return pick;
}

/* Positions and extra reads share a lane. Whichever has waited longer goes first, so that neither
 * can starve the other. */
static bool yields_to_watch(const struct scene *scene, const struct pick *pick)
{
    if (pick->work != WORK_POSITION)
        return false;
    struct pick watch = first_due(scene, WORK_WATCH, LANE_HIGH_PRIORITY);
    return watch.work != WORK_COUNT && scene->agendas[watch.device].due[WORK_WATCH] <
                                           scene->agendas[pick->device].due[WORK_POSITION];
}

static struct pick pick_urgent(const struct scene *scene, bool on_credit)
{
    static const struct {
        enum work work;
        enum lane lane;
    } ranks[] = {
        {WORK_OPEN, LANE_EMERGENCY},         {WORK_WRITE, LANE_URGENT},
        {WORK_OPEN_AGAIN, LANE_EMERGENCY},   {WORK_CONFIRM, LANE_EMERGENCY},
        {WORK_POSITION, LANE_HIGH_PRIORITY}, {WORK_TRIP, LANE_URGENT},
        {WORK_COMMAND, LANE_URGENT},         {WORK_WATCH, LANE_HIGH_PRIORITY},
    };
    for (size_t i = 0; i < COUNT_OF(ranks); i++) {
        /* A first write needs no credit, since the reads around it do. A repeated open may overdraw
         * its lane, so that confirming cannot keep it waiting. */
        usec_t floor = ranks[i].work < WORK_OPEN_AGAIN    ? LONG_AGO
                       : ranks[i].work == WORK_OPEN_AGAIN ? -DEEPEST_DEBT / 2
                                                          : 0;
        struct pick pick = on_credit && scene->scheduler->credit[ranks[i].lane] <= floor
                               ? nothing
                               : first_due(scene, ranks[i].work, ranks[i].lane);
        if (pick.work != WORK_COUNT && !yields_to_watch(scene, &pick))
            return pick;
    }
    return first_due(scene, WORK_FOLLOW, LANE_SLOW);
}

/* The slow read that is latest for its interval, so that all are stretched alike. If `patient`, a
 * measurement is left for its device's turn, where it also serves as the position read. */
static struct pick most_behind(const struct scene *scene, bool patient)
{
    struct pick pick = nothing;
    double worst = -1;
    for (size_t i = 0; i < scene->count; i++) {
        const struct agenda *agenda = &scene->agendas[i];
        bool has_turns =
            !agenda->high_priority && agenda->status_interval < scene->scheduler->forecast.sweep;
        for (enum work work = WORK_MEASURE; work <= WORK_CHORE; work++) {
            bool measure = work == WORK_MEASURE;
            usec_t late = scene->now - due_of(scene, i, work);
            double behind = (double)late /
                            (double)(measure ? agenda->measure_interval : agenda->chore_interval);
            if (start_of(scene, i, work) <= scene->now && !(patient && measure && has_turns) &&
                behind > worst) {
                worst = behind;
                pick = (struct pick){.work = work, .device = i, .lane = LANE_SLOW};
            }
        }
    }
    return pick;
}

static bool is_starved(const struct scene *scene)
{
    usec_t too_late = SWEEPS_UNTIL_STARVED * MAX(scene->scheduler->forecast.sweep, 100 * MSEC);
    for (size_t i = 0; i < scene->count; i++) {
        const struct agenda *agenda = &scene->agendas[i];
        if (scene->now - due_of(scene, i, WORK_MEASURE) > too_late ||
            scene->now - agenda->due[WORK_CHORE] > MAX(too_late, agenda->chore_interval / 2))
            return true;
    }
    return false;
}

/* Slow work to put before the position of device `next`, or in its place. */
static struct pick pick_slow(const struct scene *scene, size_t next)
{
    const struct agenda *agenda = &scene->agendas[next];
    const struct forecast *forecast = &scene->scheduler->forecast;
    usec_t sweep = forecast->sweep;
    usec_t unwatched = scene->now - (agenda->due[WORK_POSITION] - agenda->status_interval);
    usec_t room = (usec_t)(SWEEP_TOLERANCE * (double)sweep) - unwatched;
    if (agenda->unseen || (room < 0 && unwatched > LONGEST_UNWATCHED))
        return nothing;
    /* Under load, sweeps never have room; then only the lane's credit holds slow reads back. */
    if (is_starved(scene))
        return most_behind(scene, false);

    /* A probe may be long, so other slow reads hold back until there is room for it. */
    struct pick probe = first_due(scene, WORK_PROBE, LANE_SLOW);
    if (probe.work != WORK_COUNT) {
        usec_t cost = scene->agendas[probe.device].probe_cost;
        usec_t late = scene->now - due_of(scene, probe.device, WORK_PROBE);
        usec_t unprobed = scene->now - scene->agendas[probe.device].due[WORK_PROBE];
        bool overdue =
            late >= PROBE_PATIENCE || unprobed >= forecast->probe_period + PROBE_PATIENCE;
        return overdue || room + sweep * PROBE_ROOM_PERCENT / 100 >= cost ? probe : nothing;
    }
    /* A measurement that has missed its turn needs less room at the next. After two, the forecast
     * is probably too low, and there is no bound to that. */
    usec_t late = scene->now - due_of(scene, next, WORK_MEASURE);
    usec_t more_room = MIN(late / LATENESS_PER_ROOM, sweep * LATE_ROOM_PERCENT / 100) +
                       MAX(late - 2 * sweep, 0) / LATENESS_PER_ROOM;
    if (late >= 0 && room + more_room >= 0)
        return (struct pick){.work = WORK_MEASURE, .device = next, .lane = LANE_SLOW};
    return room >= MIN(MEASURING_ROOM, sweep / 20) ? most_behind(scene, true) : nothing;
}

/* With no position due, anything may go. But a probe outlasts the lull, so it still needs credit.
 */
static struct pick pick_idle(const struct scene *scene)
{
    const struct scheduler *scheduler = scene->scheduler;
    bool may_probe =
        scheduler->credit[LANE_SLOW] > 0 || scheduler->forecast.offline == scene->count;
    struct pick pick = pick_urgent(scene, false);
    if (pick.work == WORK_COUNT && may_probe && !is_starved(scene))
        pick = first_due(scene, WORK_PROBE, LANE_SLOW);
    if (pick.work == WORK_COUNT)
        pick = most_behind(scene, false);

    pick.until = may_probe ? NEVER : scene->now + FORECAST_INTERVAL;
    for (size_t i = 0; pick.work == WORK_COUNT && i < scene->count; i++)
        for (enum work work = 0; work < (may_probe ? WORK_COUNT : WORK_PROBE); work++)
            pick.until = MIN(pick.until, start_of(scene, i, work));
    return pick;
}

static bool position_is_starved(const struct scene *scene, const struct pick *position)
{
    const struct agenda *agenda = &scene->agendas[position->device];
    return position->work != WORK_COUNT && !agenda->unseen &&
           scene->now - agenda->due[WORK_POSITION] >
               scene->scheduler->forecast.sweep + POSITION_STARVATION_LIMIT;
}

static struct pick starved_probe(const struct scene *scene)
{
    if (scene->now - scene->scheduler->probed_at < PROBE_STARVATION_LIMIT)
        return nothing;
    struct pick probe = first_due(scene, WORK_PROBE, LANE_SLOW);
    bool starved = probe.work != WORK_COUNT &&
                   scene->now - due_of(scene, probe.device, WORK_PROBE) > PROBE_STARVATION_LIMIT;
    return starved ? probe : nothing;
}

struct pick scheduler_pick(struct scheduler *scheduler, const struct agenda *agendas, size_t count,
                           usec_t now)
{
    const struct scene scene = {scheduler, agendas, count, now};
    earn_credit(scheduler, now);
    if (now - scheduler->forecast_at >= FORECAST_INTERVAL) {
        scheduler->forecast = forecast_of(agendas, count);
        scheduler->forecast_at = now;
    }

    struct pick pick = pick_urgent(&scene, true);
    if (pick.work == WORK_COUNT)
        pick = starved_probe(&scene);
    struct pick position = first_due(&scene, WORK_POSITION, LANE_COUNT);
    if (pick.work != WORK_COUNT)
        return pick.work > WORK_OPEN_AGAIN && position_is_starved(&scene, &position) ? position
                                                                                     : pick;
    if (position.work == WORK_COUNT)
        return pick_idle(&scene);
    if (scheduler->credit[LANE_SLOW] > 0)
        pick = pick_slow(&scene, position.device);
    return pick.work != WORK_COUNT ? pick : position;
}
