#include "devices/commands/switch_off.h"

#include "devices/commands/switching.h"

#define RESEND_AFTER SECOND
#define JOINED_WRITE_GAP (250 * MSEC)

enum {
    MOST_WRITES = 3
};

static void plan_write(struct switch_off *off, enum work work, usec_t time)
{
    bool is_due = off->state == OFF_WRITE_DUE;
    off->work = is_due ? MIN(off->work, work) : work;
    off->write_at = is_due ? MIN(off->write_at, time) : time;
    off->state = OFF_WRITE_DUE;
}

static void begin_round(struct switch_off *off, enum work work, usec_t time)
{
    off->round_began = NEVER;
    off->writes = 0;
    plan_write(off, work, time);
}

void switch_off_add(struct switch_off *off, const struct target *target, struct order *order,
                    usec_t now)
{
    if (off->state == OFF_IDLE) {
        off->written_at = LONG_AGO;
        begin_round(off, unit_readiness(target->unit) == UNIT_SILENT ? WORK_OPEN_AGAIN : WORK_OPEN,
                    now);
    } else {
        off->writes = 0;
        plan_write(off, WORK_OPEN_AGAIN, MAX(off->written_at + JOINED_WRITE_GAP, now));
    }
    struct order **end = &off->orders;
    while (*end)
        end = &(*end)->next;
    *end = order;
}

/* With no current, it may have opened behind a blank status that began with the write. */
static bool has_stayed_on(struct unit *unit, usec_t began, usec_t deadline, usec_t now)
{
    return position_proven(unit, POSITION_ON, deadline, now) &&
           (!unit_status_may_be_blank(unit) || unit_has_status(unit, began + BLANK_TIME));
}

/* The result of `order`, or CHECK_OK if it has none yet. */
static enum verdict conclude(const struct switch_off *off, const struct target *target,
                             const struct order *order, usec_t closing_until, usec_t now,
                             struct error *message)
{
    struct unit *unit = target->unit;
    const char *const *phrases = target->driver->phrases;
    if (off->written_at != LONG_AGO &&
        position_proven(unit, POSITION_OFF,
                        MAX(MAX(order->received, closing_until), off->written_at), now))
        return verdict_because(VERDICT_CONFIRMED, message, "%s", phrases[POSITION_OFF]);
    if (order->written_at == NEVER) {
        unit_wake_at(unit, order->write_by);
        if (!unit_has_port(unit))
            return verdict_because(REFUSED_OFFLINE, message, "the device's port is not available");
        return order_is_in_time(order, true, now, message) ? CHECK_OK : REFUSED_EXPIRED;
    }

    /* A controller that is starting may have ignored the write, and gets another when it is ready.
     */
    usec_t began = MAX(order->written_at, MIN(off->round_began, now));
    usec_t deadline = MAX(began + SWITCHING_TIME, closing_until);
    if (off->state == OFF_WATCHING && off->rejection &&
        position_proven(unit, POSITION_ON, off->written_at + TRAVEL_TIME, now))
        return verdict_because(
            VERDICT_FAILED, message, "the device rejected it with exception %02X (%s), and %s",
            off->rejection, exception_name(off->rejection), phrases[POSITION_ON]);
    if (has_stayed_on(unit, began, deadline, now))
        return verdict_because(VERDICT_FAILED, message,
                               "written, but %s: check that remote control is enabled and wired",
                               phrases[POSITION_ON]);
    if (switching_gives_up(
            unit, unit_has_port(unit) ? deadline : order->written_at + SWITCHING_TIME, now))
        return verdict_because(VERDICT_UNCONFIRMED, message,
                               "written, but the position cannot be read: check it on site");
    return CHECK_OK;
}

static void conclude_all(struct switch_off *off, const struct target *target, usec_t closing_until,
                         usec_t now)
{
    for (struct order **link = &off->orders; *link;) {
        struct order *order = *link;
        struct error message;
        enum verdict verdict = conclude(off, target, order, closing_until, now, &message);
        if (verdict == CHECK_OK) {
            link = &order->next;
            continue;
        }
        *link = order->next;
        order_answer(target, order, verdict, "%s", message.message);
    }
}

static bool is_on(struct unit *unit, usec_t since)
{
    return unit_has_status(unit, since) && unit_status(unit)->position != POSITION_OFF;
}

void switch_off_tick(struct switch_off *off, const struct target *target,
                     struct job_history *history, usec_t now)
{
    struct unit *unit = target->unit;
    /* A mechanism that is still closing may ignore an open. */
    bool close_arrived = now < history->closing_until + LAST_LOOK_ON_BUSY_BUS &&
                         is_on(unit, history->switched_on_at) && history->closing_until != LONG_AGO;
    if (close_arrived)
        history->closing_until = LONG_AGO;
    if (off->state == OFF_IDLE)
        return;
    bool came_back = off->round_began != NEVER && unit_ready_since(unit) > off->round_began &&
                     is_on(unit, unit_ready_since(unit) - SECOND) && now < off->orders->write_by;
    if (off->written_at != LONG_AGO && (close_arrived || came_back))
        begin_round(off, WORK_OPEN, now);

    conclude_all(off, target, history->closing_until, now);
    if (!off->orders) {
        /* It was off already, or will not move, so a later change is not this command's doing. */
        if (off->written_at != LONG_AGO && unit_has_status(unit, off->written_at) &&
            (!is_on(unit, off->written_at) || off->rejection))
            unit_expect_position(unit, POSITION_OFF, LONG_AGO);
        *off = (struct switch_off){0};
        return;
    }
    if (off->written_at == LONG_AGO)
        return;
    /* A write that was answered is sent again only after a look: on a busy bus, blind repeats
     * would crowd out the reads that confirm it. */
    usec_t resend_at = off->written_at + RESEND_AFTER;
    if (off->state == OFF_WATCHING && off->writes < MOST_WRITES && !off->rejection &&
        unit_status_asked_at(unit) >= resend_at &&
        (unit_readiness(unit) == UNIT_SILENT ||
         (is_on(unit, resend_at) &&
          unit_require_proven_status(unit, resend_at, WORK_CONFIRM, now))))
        plan_write(off, WORK_OPEN_AGAIN, now);
    switching_look(unit, &off->look_at, now);
}

void switch_off_request(struct switch_off *off, const struct target *target, usec_t now,
                        struct request *request)
{
    const struct action *action = &target->config->profile->actions[off->orders->command];
    *request = (struct request){.unit = unit_address(target->unit),
                                .write = true,
                                .address = action->addresses[0],
                                .value = action->value};
    for (struct order *order = off->orders; order; order = order->next)
        order->written_at = MIN(order->written_at, now);
    off->round_began = MIN(off->round_began, now);
    off->writes++;
    unit_expect_position(target->unit, POSITION_OFF, now + 2 * SWITCHING_TIME);
}

void switch_off_reply(struct switch_off *off, const struct reply *reply)
{
    off->state = OFF_WATCHING;
    off->written_at = off->look_at = reply->ended;
    off->rejection = write_rejection(reply);
    bool passing = off->rejection == EXCEPTION_BUSY || off->rejection == EXCEPTION_FAILURE;
    if (reply->outcome != OUTCOME_OK && (!off->rejection || passing) && off->writes < MOST_WRITES)
        plan_write(off, WORK_OPEN_AGAIN, reply->ended + SWITCHING_LOOK);
}
