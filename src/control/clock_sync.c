/* Setting a breaker's clock to the host's local time. */
#include "device/state.h"

#define CHECK_INTERVAL (5 * SECOND)
#define RETRY_INTERVAL MINUTE
#define MOST_DOUBLINGS 10U
#define SYNC_INTERVAL (24 * HOUR)
#define STEP_TIME (3 * SECOND)

/* Minute and second share a register, so only the turn of the hour can tear the three writes. */
enum {
    LAST_SAFE_SECOND = 56
};

static struct tm local_time(void)
{
    time_t wall = (time_t)(clock_wall() / SECOND);
    struct tm local;
    tzset();
    localtime_r(&wall, &local);
    return local;
}

static uint16_t bcd_pair(int high, int low)
{
    return (uint16_t)(high / 10 << 12 | high % 10 << 8 | low / 10 << 4 | low % 10);
}

static uint16_t clock_word(const struct tm *time, size_t step)
{
    return step == 0   ? bcd_pair(time->tm_year % 100, time->tm_mon + 1)
           : step == 1 ? bcd_pair(time->tm_mday, time->tm_hour)
                       : bcd_pair(time->tm_min, MIN(time->tm_sec, 59));
}

static void tick(struct device *device, usec_t now)
{
    struct job *job = &device->control.job;
    struct tm local = local_time();
    if (job->step == 0) {
        if (!clock_is_synchronised()) {
            job_finish(device, REFUSED_INVALID,
                       "the gateway's own clock is not synchronised: check NTP with timedatectl");
            return;
        }
        if (local.tm_min == 59 && local.tm_sec > LAST_SAFE_SECOND) {
            job->deadline = MAX(job->deadline, now + ORDER_PATIENCE);
            device_wake_at(device, now + 100 * MSEC);
            return;
        }
        job->hour = local;
    } else if (now >= job->written_at + STEP_TIME || local.tm_hour != job->hour.tm_hour) {
        job_finish(device, VERDICT_UNCONFIRMED,
                   "the clock is only partly set: send sync_clock again");
        return;
    } else {
        device_wake_at(device, job->written_at + STEP_TIME);
    }
    job_ask_write(device, WORK_COMMAND,
                  device->profile->actions[COMMAND_SYNC_CLOCK].addresses[job->step],
                  clock_word(&local, job->step));
}

static void take_reply(struct device *device, const struct request *request,
                       const struct reply *reply)
{
    struct control *control = &device->control;
    struct job *job = &control->job;
    (void)request;
    if (job_was_rejected(job)) {
        /* Asking again every minute would change nothing. */
        control->clock.check_at = reply->ended + SYNC_INTERVAL;
        job_finish(device, VERDICT_FAILED, "the breaker rejected the time with exception %02X",
                   job->exception);
    } else if (reply->outcome != OUTCOME_OK) {
        job_finish(
            device, VERDICT_UNCONFIRMED,
            "a write got no proper reply, so the clock may be partly set: send sync_clock again");
    } else if (++job->step == COMMAND_MAX_WRITES) {
        char text[48];
        struct tm local = local_time();
        strftime(text, sizeof text, "%Y-%m-%d %H:%M:%S %z", &local);
        control->clock.synced_at = reply->ended;
        control->clock.attempts = 0;
        control->clock.utc_offset = job->hour.tm_gmtoff;
        control->clock.check_at = reply->ended + CHECK_INTERVAL;
        job_finish(device, VERDICT_UNCONFIRMED,
                   "the breaker accepted the time %s; its clock cannot be read back", text);
    }
}

const struct job_kind job_clock = {.tick = tick, .reply = take_reply};

void clock_sync_tick(struct device *device, usec_t now)
{
    struct control *control = &device->control;
    if (!(device->config->allow & PERMITS(PERMIT_CLOCK)) || control->winding_down ||
        !profile_has_command(device->profile, COMMAND_SYNC_CLOCK))
        return;
    /* A breaker that was away may have lost its time. */
    if (device->presence == PRESENCE_OFFLINE)
        control->clock.synced_at = LONG_AGO;
    /* At a start, everyone's first telemetry goes first. */
    if (device->presence != PRESENCE_ONLINE || device->tasks[GROUP_MEASUREMENTS].fresh == LONG_AGO)
        return;
    if (now >= control->clock.check_at && !control->job.order && !control->waiting) {
        bool due = now - control->clock.synced_at >= SYNC_INTERVAL ||
                   local_time().tm_gmtoff != control->clock.utc_offset;
        bool sync = due && clock_is_synchronised();
        control->clock.check_at = now + CHECK_INTERVAL;
        if (sync) {
            /* A breaker that never answers these writes must not get them every minute for good. */
            unsigned doublings = MIN(control->clock.attempts, MOST_DOUBLINGS);
            control->clock.check_at = now + (RETRY_INTERVAL << doublings);
            control->clock.attempts++;
            struct order *order = order_create(device->config, COMMAND_SYNC_CLOCK, now);
            order->automatic = true;
            device_order(device, order, now);
        }
    }
    if (now < control->clock.check_at)
        device_wake_at(device, control->clock.check_at);
}
