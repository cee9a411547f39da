/* Short reads of the log: they find a single new record quickly, and call for the whole log if
 * anything else has changed. */
#include "device/state.h"

enum {
    HEADS_PER_THOROUGH_LOOK = 5
};

void trip_reading_need(struct log_need *need, enum work work, usec_t now)
{
    *need = (struct log_need){
        .wanted = true, .since = now, .work = need->wanted ? MIN(need->work, work) : work};
}

static bool is_urgent(const struct log_need *need)
{
    return need->wanted && need->work < WORK_CHORE;
}

/* Unlike trip_reading_need, this lets an urgent read that is under way run on. */
static void suspect(struct log_need *need, usec_t now)
{
    if (!is_urgent(need))
        trip_reading_need(need, WORK_TRIP, now);
}

void trip_reading_aim(struct device *device, int group, size_t index)
{
    size_t which = group == GROUP_WITNESS;
    int first = profile_slot(device->profile, device->profile->records[index].address);
    for (int i = 0; i < RECORD_HEADER; i++)
        device->header_slots[which][i] = (uint16_t)(first + i);
    device->header_sets[which] = (struct register_set){device->header_slots[which], RECORD_HEADER};
    device->tasks[group].running = false;
}

void trip_watch_lose_sight(struct device *device)
{
    struct trip_watch *watch = &device->trips;
    watch->sight = SIGHT_NONE;
    watch->readings = watch->unreadable = 0;
    watch->newest.wanted = false;
    watch->whole = (struct log_need){.wanted = true, .since = device->created, .work = WORK_CHORE};
}

/* Whether the newest record, as last read, is the one expected. If not, more is read. */
static bool check_head(struct device *device, usec_t now)
{
    struct trip_watch *watch = &device->trips;
    struct trip_log expected = trip_news_expected(device);
    struct trip_record head;
    if (!trip_record_read_header(&device->reader.image, 0, &head))
        return false;
    if (expected.count == 0) {
        trip_news_baseline(device, &head);
    } else if (!trip_record_same_header(&head, &expected.records[0])) {
        suspect(watch->sight == SIGHT_NONE ? &watch->whole : &watch->newest, now);
        device_wake_at(device, now);
        return false;
    }
    return true;
}

/* A new trip can have the very header of the one before, if the clock is unset or has stopped. */
static bool has_witness(struct device *device, usec_t since, enum work work, usec_t now)
{
    struct trip_watch *watch = &device->trips;
    struct trip_log expected = trip_news_expected(device);
    size_t witness = trip_log_witness(&expected);
    if (trip_record_is_empty(&expected.records[0]) || expected.partial)
        return true;
    if (witness == expected.count)
        return trip_whole_has(device, since, work, now);
    if (watch->witness != witness || device->header_sets[1].count == 0)
        trip_reading_aim(device, GROUP_WITNESS, watch->witness = witness);
    return polling_has(device, GROUP_WITNESS, since, work, now);
}

bool trip_watch_is_current(struct device *device, usec_t since, enum work work, usec_t now)
{
    struct trip_watch *watch = &device->trips;
    if (device->profile->record_count == 0)
        return true;
    if (is_urgent(&watch->newest) || is_urgent(&watch->whole))
        return false;
    /* Every read of the log starts with its head. */
    bool has_head = device->tasks[GROUP_NEWEST].fresh >= since ||
                    polling_has(device, GROUP_HEAD, since, work, now);
    return has_head && !watch->unreadable && check_head(device, now) &&
           has_witness(device, since, work, now) && watch->sight != SIGHT_NONE;
}

static void take_head(struct device *device, usec_t now)
{
    struct trip_watch *watch = &device->trips;
    if (!check_head(device, now))
        return;
    if (!is_urgent(&watch->whole))
        watch->sight = MAX(watch->sight, SIGHT_HEAD);

    /* The witness costs wire time, so a clock that seems sound is doubted only now and then. */
    struct trip_log expected = trip_news_expected(device);
    bool stands = trip_log_clock_stands(&expected);
    bool doubtful =
        stands || watch->tripped_this_run || !trip_record_time(&expected.records[0]).text[0];
    bool thorough = (++watch->heads + device->config->index) % HEADS_PER_THOROUGH_LOOK == 0;
    if (watch->sight != SIGHT_WHOLE || watch->whole.wanted)
        return;
    if (stands && thorough)
        trip_reading_need(&watch->whole, WORK_CHORE, now);
    else if (doubtful || thorough)
        has_witness(device, device->tasks[GROUP_HEAD].fresh, WORK_CHORE, now);
}

static void take_witness(struct device *device, usec_t now)
{
    struct trip_watch *watch = &device->trips;
    struct trip_log expected = trip_news_expected(device);
    struct trip_record seen;
    if (!trip_record_read_header(&device->reader.image, watch->witness, &seen) ||
        !trip_record_same_header(&seen, &expected.records[watch->witness]))
        suspect(&watch->whole, now);
}

/* The quick way: exactly one new record, with the one that we know right behind it. */
static void take_newest(struct device *device, usec_t now)
{
    struct trip_watch *watch = &device->trips;
    const struct profile *profile = device->profile;
    const struct pass *pass = &device->tasks[GROUP_NEWEST].pass;
    struct trip_log expected = trip_news_expected(device);
    struct trip_record first, second;
    watch->newest.wanted = false;
    if (profile->record_count < 2 || expected.count == 0 || pass->lost ||
        !trip_record_read(&device->reader.image, 0, &first) ||
        !trip_record_read_header(&device->reader.image, 1, &second)) {
        suspect(&watch->whole, now);
        return;
    }
    bool same_head = trip_record_same_header(&first, &expected.records[0]);
    if (same_head && (expected.count < 2 || trip_record_same_header(&second, &expected.records[1])))
        return;

    /* If the second header is read last and is still the old newest, no other trip came between. */
    bool ends_on_second = profile->registers[pass->set->slots[pass->set->count - 1]].address ==
                          profile->records[1].address + RECORD_HEADER - 1;
    bool consistent = (pass->blocks == 1 || ends_on_second) && !trip_record_is_empty(&first) &&
                      trip_record_same_header(&second, &expected.records[0]);
    /* With a clock that stands, the second record may be a new one that looks like ours. */
    bool only_one = !watch->has_early && !trip_record_same_time(&first, &second);
    /* An empty log has no record to show that this is still the same unit. */
    bool same_unit = !trip_news_is_other_unit(device) && watch->before_clearing.count == 0 &&
                     (!trip_record_is_empty(&second) || watch->opening.pending);
    if (consistent && only_one && same_unit && watch->sight != SIGHT_NONE) {
        trip_news_early(device, &first, now);
        watch->readings = 0;
        trip_reading_need(&watch->whole, WORK_CHORE, now);
    } else {
        suspect(&watch->whole, now);
    }
}

void trip_watch_take(struct device *device, int group, usec_t now)
{
    if (group == GROUP_HEAD) {
        take_head(device, now);
    } else if (group == GROUP_WITNESS) {
        take_witness(device, now);
    } else if (group == GROUP_NEWEST) {
        take_newest(device, now);
    } else if (group == GROUP_LOG) {
        trip_whole_take(device, now);
    } else if (trip_news_is_other_unit(device)) {
        image_forget(&device->known_settings);
        device->counters_seen = 0;
        suspect(&device->trips.whole, now);
    }
}

void trip_reading_tick(struct device *device, usec_t now)
{
    struct trip_watch *watch = &device->trips;
    if (device->profile->record_count == 0)
        return;
    if (watch->sight == SIGHT_NONE && !is_urgent(&watch->whole))
        polling_has(device, GROUP_HEAD, device->created, WORK_FOLLOW, now);
    if (watch->newest.wanted &&
        polling_has(device, GROUP_NAMEPLATE, device->doubt_since, WORK_TRIP, now))
        watch->newest.wanted =
            !polling_has(device, GROUP_NEWEST, watch->newest.since, WORK_TRIP, now);
    trip_whole_tick(device, now);
}
