#include "device/state.h"

/* How long after the position a record may still be written. */
#define RECORD_GRACE (2 * SECOND)
#define LOOK_INTERVAL (250 * MSEC)
#define FOLLOW_UP (3 * SECOND)
/* With a log that cannot be read, an opening is announced as `opened` after this long. */
#define VERDICT_PATIENCE (15 * SECOND)

void trip_watch_init(struct device *device)
{
    device->trips = (struct trip_watch){.epoch = random_id(),
                                        .look_at = NEVER,
                                        .follow_up_at = NEVER,
                                        .unmatched_trip_at = LONG_AGO};
    if (device->profile->record_count)
        trip_reading_aim(device, GROUP_HEAD, 0);
    trip_watch_lose_sight(device);
}

void trip_watch_inherit(struct device *device, const struct trip_watch *old)
{
    device->trips = *old;
    device->trips.readings = 0;
    trip_reading_need(&device->trips.whole, WORK_CHORE, device->created);
}

static void report_switching(struct device *device, const char *type, bool commanded, usec_t wall)
{
    json_t *event = event_create(device->config, type, wall);
    json_object_set_new(event, "source", json_string(commanded ? "command" : "external"));
    device_report_event(device, event);
}

static void settle_opening(struct device *device, bool was_a_trip)
{
    struct trip_watch *watch = &device->trips;
    if (watch->opening.pending && !was_a_trip)
        report_switching(device, "opened", watch->opening.commanded, watch->opening.wall);
    if (watch->opening.reclosed)
        report_switching(device, "closed", watch->opening.reclose_commanded,
                         watch->opening.reclose_wall);
    watch->opening.pending = watch->opening.reclosed = false;
}

static void start_looking(struct device *device, usec_t duration, usec_t now)
{
    struct trip_watch *watch = &device->trips;
    watch->look_at = now;
    watch->look_until = now + duration;
    watch->follow_up_at = watch->look_until + FOLLOW_UP;
    if (duration > 0)
        trip_reading_need(&watch->newest, WORK_TRIP, now);
    /* The log may have shifted under a slow read. */
    if (watch->whole.wanted && watch->whole.work == WORK_CHORE)
        trip_reading_need(&watch->whole, WORK_CHORE, now);
}

static void take_opening(struct device *device, usec_t now)
{
    struct trip_watch *watch = &device->trips;
    bool commanded = control_claims(device, POSITION_OFF, now);
    settle_opening(device, false);
    start_looking(device, commanded ? 0 : RECORD_GRACE, now);
    if (!commanded && now - watch->unmatched_trip_at <= RECORD_GRACE) {
        watch->unmatched_trip_at = LONG_AGO;
        watch->tripped = true;
        memory_save(device, NULL);
        return;
    }
    watch->opening.pending = true;
    watch->opening.commanded = commanded;
    watch->opening.wall = clock_wall();
}

static void take_closing(struct device *device, usec_t now)
{
    struct trip_watch *watch = &device->trips;
    watch->opening.reclosed = true;
    watch->opening.reclose_commanded = control_claims(device, POSITION_ON, now);
    watch->opening.reclose_wall = clock_wall();
    /* Events keep their order, so `closed` waits for the verdict on the opening before it. */
    if (watch->opening.pending)
        watch->look_at = watch->look_until = now;
    else
        settle_opening(device, false);
}

void trip_watch_status(struct device *device, const struct status *before, usec_t now)
{
    struct trip_watch *watch = &device->trips;
    const struct status *after = &device->status;
    if (after->position == POSITION_ON && watch->tripped) {
        watch->tripped = false;
        memory_save(device, NULL);
    }
    if (before->position == POSITION_UNKNOWN)
        return;
    if (before->position == POSITION_ON && after->position == POSITION_OFF)
        take_opening(device, now);
    else if (before->position == POSITION_OFF && after->position == POSITION_ON)
        take_closing(device, now);
    if (after->fault & ~before->fault)
        start_looking(device, RECORD_GRACE, now);
}

void trip_watch_explained(struct device *device, usec_t now)
{
    struct trip_watch *watch = &device->trips;
    watch->look_at = NEVER;
    watch->unmatched_trip_at = device->status.position == POSITION_ON ? now : LONG_AGO;
    settle_opening(device, true);
}

static void look(struct device *device, usec_t now)
{
    struct trip_watch *watch = &device->trips;
    bool was_last = watch->look_at >= watch->look_until;
    usec_t give_up = MAX(watch->look_until, device->doubt_since) + VERDICT_PATIENCE;
    device_wake_at(device, give_up);
    if (!trip_watch_is_current(device, watch->look_at, WORK_TRIP, now) && now < give_up)
        return;
    if (!was_last && now < give_up) {
        watch->look_at = MIN(now + LOOK_INTERVAL, watch->look_until);
        device_wake_at(device, watch->look_at);
        return;
    }
    watch->look_at = NEVER;
    /* Only the whole log shows two new records that repeat the two before them. */
    if (watch->opening.pending && !watch->opening.commanded)
        trip_reading_need(&watch->whole, WORK_CHORE, now);
    settle_opening(device, false);
}

void trip_watch_tick(struct device *device, usec_t now)
{
    struct trip_watch *watch = &device->trips;
    if (device->presence != PRESENCE_ONLINE)
        return;
    trip_reading_tick(device, now);
    if (watch->unmatched_trip_at != LONG_AGO)
        polling_has_status(device, watch->unmatched_trip_at, WORK_CONFIRM, now);
    if (watch->look_at != NEVER)
        look(device, now);
    if (watch->follow_up_at != NEVER &&
        trip_watch_is_current(device, watch->follow_up_at, WORK_CHORE, now))
        watch->follow_up_at = NEVER;
}
