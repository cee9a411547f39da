/* close and run. They are checked against fresh reads, and written at most once. */
#include "devices/commands/switching.h"

/* The closing spring needs time to recharge. */
#define REST (5 * SECOND)
#define STATUS_KEEPS (500 * MSEC)
/* If the wire is held up for longer, there was time to close it on site, and for it to trip. */
#define TRIPS_KEEP SECOND

struct switch_on {
    enum {
        ON_READING_TRIPS,
        ON_READING_POSITION, /* and then writing, for as long as that read is fresh */
        ON_WATCHING,
    } state;
    bool seemed_on; /* so it will not be written, whatever the position turns out to be */
    usec_t look_at;
    usec_t trips_wanted_from, trips_known_at;
};

static enum trip_check require_trips(struct job *job, enum trip_reading reading, usec_t since,
                                     usec_t now)
{
    const struct target *target = job->target;
    return target->driver->require_trips
               ? target->driver->require_trips(target->family, reading, since, now)
               : TRIPS_KNOWN;
}

/* Whether the log, and after it the position, have been read for this job. */
static bool has_fresh_reads(struct job *job, usec_t now)
{
    struct switch_on *on = job->state;
    struct unit *unit = job->target->unit;
    if (on->state == ON_READING_POSITION && now > on->trips_known_at + TRIPS_KEEP)
        on->trips_wanted_from = now;
    enum trip_check trips =
        require_trips(job, READ_ANY_NEWS, MAX(job->started, on->trips_wanted_from), now);
    job->may_wait = job->may_wait || trips == TRIPS_AWAITING_RECORD;
    if (trips != TRIPS_KNOWN) {
        on->state = ON_READING_TRIPS;
        return false;
    }
    /* A look that took long is as old as its beginning. Only one is repeated for that, or a close
     * would never get through on a slow bus. */
    if (on->state == ON_READING_TRIPS)
        on->trips_known_at = on->trips_wanted_from ? now : job->started;
    if (on->state == ON_READING_TRIPS ||
        (unit_has_status(unit, on->look_at) &&
         !unit_has_status(unit, now - STATUS_KEEPS - unit_timing(unit)->timeout)))
        on->look_at = now;
    on->state = ON_READING_POSITION;
    return unit_require_proven_status(unit, on->look_at, WORK_COMMAND, now);
}

/* If its current has only just ceased, it may have opened behind a blank status. */
static void confirm_without_write(struct job *job, usec_t now)
{
    struct switch_on *on = job->state;
    struct unit *unit = job->target->unit;
    on->seemed_on = job->may_wait = true;
    if (!unit_status_may_be_blank(unit) ||
        unit_require_status(unit, MIN(unit_unloaded_since(unit), now) + BLANK_TIME, WORK_COMMAND,
                            now))
        job_finish(job, VERDICT_CONFIRMED, "%s already; nothing was written",
                   job->target->driver->phrases[POSITION_ON]);
}

static void prepare(struct job *job, usec_t now)
{
    const struct switch_on *on = job->state;
    const struct target *target = job->target;
    const struct action *action = &target->config->profile->actions[job->order->command];
    usec_t rest_left = job->history->switched_on_at + REST - now;
    struct error why;
    if (target->driver->is_locked_out(target->family, job->order->received, &why))
        job_finish(job, REFUSED_LOCKED_OUT, "%s", why.message);
    else if (rest_left > 0
                 ? !unit_require_proven_status(target->unit, job->started, WORK_COMMAND, now)
                 : !has_fresh_reads(job, now))
        return;
    else if (unit_status(target->unit)->position == POSITION_ON)
        confirm_without_write(job, now);
    else if (on->seemed_on)
        job_finish(job, REFUSED_EXPIRED, "it has opened since this arrived; nothing was written");
    else if (rest_left > 0)
        job_finish(job, REFUSED_TOO_SOON, "the last one was less than 5 s ago: wait %.1f s",
                   to_seconds(rest_left + 50 * MSEC));
    else
        job_ask_write(job, action->addresses[0], action->value);
}

/* With no current, the status may be a blank one that hides a trip. The log would show that. */
static bool has_switched_on(struct job *job, usec_t now)
{
    struct unit *unit = job->target->unit;
    return position_proven(unit, POSITION_ON, job->written_at, now) &&
           (!unit_status_may_be_blank(unit) ||
            require_trips(job, READ_NEWS_SO_FAR, job->written_at + TRAVEL_TIME, now) ==
                TRIPS_KNOWN);
}

static void watch(struct job *job, usec_t now)
{
    struct switch_on *on = job->state;
    const struct target *target = job->target;
    const char *const *phrases = target->driver->phrases;
    struct unit *unit = target->unit;
    usec_t deadline = job->written_at + SWITCHING_TIME;
    struct error why;
    if (target->driver->is_locked_out(target->family, job->written_at, &why)) {
        job_finish(job, VERDICT_FAILED, "written, but it tripped at once: find the cause first");
    } else if (has_switched_on(job, now)) {
        job_finish(job, VERDICT_CONFIRMED, "%s", phrases[POSITION_ON]);
    } else if (job->rejection &&
               position_proven(unit, POSITION_OFF, job->written_at + TRAVEL_TIME, now)) {
        unit_expect_position(unit, POSITION_ON, LONG_AGO);
        job_finish(job, VERDICT_FAILED, "the device rejected it with exception %02X (%s), and %s",
                   job->rejection, exception_name(job->rejection), phrases[POSITION_OFF]);
    } else if (position_proven(unit, POSITION_OFF, deadline, now)) {
        job_finish(job, VERDICT_FAILED,
                   "written once%s, but %s: check remote control, interlocks and the mechanism",
                   job->outcome == OUTCOME_OK ? "" : " without a reply", phrases[POSITION_OFF]);
    } else if (switching_gives_up(unit, deadline, now)) {
        job_finish(job, VERDICT_UNCONFIRMED,
                   "written once, but the position cannot be read: check it on site");
    } else {
        switching_look(unit, &on->look_at, now);
        /* Closed onto a fault, it trips before any poll can see it closed. */
        if (now >= on->trips_wanted_from &&
            require_trips(job, READ_NEWS_SO_FAR, on->trips_wanted_from, now) == TRIPS_KNOWN)
            on->trips_wanted_from = now + TRAVEL_TIME / 2;
    }
}

static void tick(struct job *job, usec_t now)
{
    const struct switch_on *on = job->state;
    if (on->state == ON_WATCHING)
        watch(job, now);
    else
        prepare(job, now);
}

static void take_reply(struct job *job, const struct reply *reply, bool believed)
{
    struct switch_on *on = job->state;
    (void)believed;
    *on = (struct switch_on){
        .state = ON_WATCHING, .look_at = reply->ended, .trips_wanted_from = reply->ended};
    job->history->switched_on_at = reply->ended;
    job->history->switched_on_wall = clock_wall();
    job->history->closing_until = reply->sent + LONGEST_TRAVEL;
    unit_expect_position(job->target->unit, POSITION_ON, reply->ended + 2 * SWITCHING_TIME);
    unit_note_closing(job->target->unit, reply->ended + SWITCHING_TIME);
    reporter_save(job->target->reporter);
}

const struct job_kind job_switch_on = {
    .state_size = sizeof(struct switch_on), .tick = tick, .reply = take_reply};
