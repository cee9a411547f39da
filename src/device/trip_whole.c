/* The whole log takes several reads, and a trip may shift it between any two of them. So it is not
 * believed unless it is what was expected, or is read twice alike. */
#include "base/log.h"
#include "device/state.h"

#define UNREADABLE_RETRY (30 * SECOND)
enum {
    QUICK_RETRIES = 3
};

bool trip_whole_has(struct device *device, usec_t since, enum work work, usec_t now)
{
    struct log_need *whole = &device->trips.whole;
    if (device->tasks[GROUP_LOG].fresh >= since)
        return true;
    if (now < since) {
        device_wake_at(device, since);
    } else if (!whole->wanted || whole->since < since || work < whole->work) {
        trip_reading_need(whole, work, now);
        device_wake_at(device, now);
    }
    return false;
}

static void take_unreadable(struct device *device, usec_t now)
{
    struct trip_watch *watch = &device->trips;
    watch->readings = 0;
    watch->whole.since = now;
    if (++watch->unreadable < QUICK_RETRIES)
        return;
    if (watch->unreadable == QUICK_RETRIES)
        log_error("%s: the trip log cannot be read, so trips go unseen and close is refused",
                  device->config->name);
    watch->whole =
        (struct log_need){.wanted = true, .since = now + UNREADABLE_RETRY, .work = WORK_CHORE};
}

void trip_whole_take(struct device *device, usec_t now)
{
    struct trip_watch *watch = &device->trips;
    struct trip_log log;
    if (device->tasks[GROUP_LOG].pass.lost || !trip_log_read(&device->reader.image, &log)) {
        take_unreadable(device, now);
        return;
    }
    watch->unreadable = 0;
    watch->readings =
        watch->readings && trip_log_equal(&log, &watch->reading) ? watch->readings + 1 : 1;
    watch->reading = log;
    watch->read_at = now;
    if (watch->readings == 1)
        watch->first_read_at = now;
}

/* Whether the last whole reading can be believed. Demands the reads that it takes to tell. */
static bool reading_holds(struct device *device, usec_t now)
{
    struct trip_watch *watch = &device->trips;
    struct trip_log expected = trip_news_expected(device);
    const struct trip_record *newest = &watch->reading.records[0];
    struct trip_record head;
    bool unchanged = trip_log_shift(&expected, &watch->reading) == 0;
    enum work work = unchanged ? watch->whole.work : WORK_TRIP;
    if (!unchanged && watch->whole.work == WORK_CHORE && watch->sight == SIGHT_HEAD &&
        !watch->has_early)
        watch->sight = SIGHT_NONE;
    watch->whole.work = work;

    /* News may be another unit's history. */
    if (!polling_has(device, GROUP_NAMEPLATE,
                     unchanged ? device->doubt_since : watch->first_read_at, work, now))
        return false;
    if (watch->readings >= 2 || (unchanged && expected.count > 0 && !expected.partial))
        return true;
    /* At the first start, the head alone can show that nothing moved: if it has a real time. */
    if (unchanged && (trip_record_is_empty(newest) || trip_record_time(newest).text[0])) {
        if (!polling_has(device, GROUP_HEAD, watch->read_at, MIN(work, WORK_FOLLOW), now))
            return false;
        if (trip_record_read_header(&device->reader.image, 0, &head) &&
            trip_record_same_header(&head, newest))
            return true;
    }
    watch->whole.since = watch->read_at;
    polling_has(device, GROUP_LOG, watch->whole.since, work, now);
    return false;
}

void trip_whole_tick(struct device *device, usec_t now)
{
    struct trip_watch *watch = &device->trips;
    if (!watch->whole.wanted ||
        !polling_has(device, GROUP_LOG, watch->whole.since, watch->whole.work, now))
        return;
    if (watch->readings == 0) {
        watch->whole.since = now + 1;
        device_wake_at(device, watch->whole.since);
        return;
    }
    if (!reading_holds(device, now))
        return;

    bool recovered = watch->sight == SIGHT_NONE;
    watch->whole.wanted = false;
    watch->readings = 0;
    watch->sight = SIGHT_WHOLE;
    trip_news_accept(device, &watch->reading, recovered, now);
}
