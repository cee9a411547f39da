/* A bus of NA1 breakers on a clock of the test's own: the real devices and scheduler, and a wire
 * that takes just the time that the Modbus standard gives it. */
#pragma once

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "bus/roster.h"
#include "unit.h"

enum {
    UNITS = 32
};

#define EPOCH HOUR
#define assert_at_most(value, most) assert_in_range(value, 0, most)

struct unit {
    bool dead, open, has_old_record, overloaded, stages_off, refuses_unlisted;
    usec_t tripped_at; /* 0 if it has not */
    bool ignores_unlisted;
    usec_t deaf_after_reply, deaf_after_frame, slowness;
    bool drops_late_reply; /* when it hears the next request begin */
    usec_t replied_at;
    unsigned misses;

    /* What the wire and the reports showed. "First" times count from the start of the run. */
    usec_t watched_at, longest_gap, shortest_gap;
    double gap_sum, gap_squares;
    usec_t first[REPORT_EVENTS];
    usec_t measured_first, measured_last;
    unsigned measurements;
    usec_t seen_open_at, trip_reported_at, written_at, probed_at, longest_unprobed;
    unsigned trips;
    bool online;
};

struct virtual_bus {
    struct config *config;
    struct timing timing;
    struct queue reports;
    struct roster roster;
    usec_t now, quiet_since;
    usec_t latency; /* that an adapter adds to each exchange */
    unsigned lost_percent, dice;
    usec_t late_reply_at; /* it spoils the exchange that is under way then */
    unsigned collisions;
    struct unit units[UNITS];
    usec_t position_time, longest_frame;
    unsigned results, confirmed;
};

/* `first` and `all` are more keys for the first device and for every one, each with a comma. */
static inline struct virtual_bus *bus_make(int count, int baud, const char *first, const char *all)
{
    static char text[16384];
    snprintf(text, sizeof text,
             "mqtt: {url: 'mqtt://localhost'}\nbuses:\n- port: /dev/null\n  baud: %d\n  devices:\n",
             baud);
    for (int i = 0; i < count; i++)
        text_append(text, sizeof text,
                    "  - {%s %s name: b%d, model: na1, address: %d, allow: open}\n",
                    i == 0 ? first : "", all, i, i + 1);
    struct error error;
    struct virtual_bus *bus = xcalloc(1, sizeof *bus);
    bus->config = config_parse("/nowhere/config.yaml", text, strlen(text), &error);
    if (!bus->config) {
        fail_msg("%s", error.message);
        abort();
    }
    bus->timing = timing_of(&bus->config->buses[0].line);
    bus->now = EPOCH;
    queue_init(&bus->reports);
    roster_init(&bus->roster, bus->config->buses, &bus->timing, &bus->reports, bus->now);
    return bus;
}

static inline void bus_take_reports(struct virtual_bus *bus)
{
    for (struct report *report; (report = queue_pop(&bus->reports)); report_destroy(report)) {
        if (report->kind == REPORT_RESULT) {
            bus->results++;
            bus->confirmed +=
                text_equal(json_text_at(report->result.payload, "status"), "confirmed");
            continue;
        }
        struct unit *unit = &bus->units[report->device->index];
        if (report->kind == REPORT_EVENTS) {
            if (report->events.count > 0 && report->events.list[0].type == EVENT_TRIP) {
                unit->trips++;
                unit->trip_reported_at = bus->now;
            }
            continue;
        }
        if (!unit->first[report->kind])
            unit->first[report->kind] = bus->now - EPOCH;
        if (report->kind == REPORT_ONLINE)
            unit->online = report->online;
        if (report->kind == REPORT_TELEMETRY && unit->measurements++ == 0)
            unit->measured_first = bus->now;
        if (report->kind == REPORT_TELEMETRY)
            unit->measured_last = bus->now;
    }
}

static inline void bus_free(struct virtual_bus *bus)
{
    roster_finish(&bus->roster);
    bus_take_reports(bus);
    queue_finish(&bus->reports);
    config_destroy(bus->config);
    free(bus);
}

static inline uint16_t unit_register(const struct unit *unit, unsigned address)
{
    static const uint16_t record[] = {0x2612, 0x2110, 0x0005, 3};
    if (address == 0x0000)
        return unit->open ? 1 << 5 : 0;
    if (address <= 0x0003 && unit->overloaded && !unit->open)
        return 2600;
    if (address <= 0x0011)
        return unit->open && address < 0x0006 ? 0 : 400;
    if (address == 0x0023 || address == 0x0100 || (address >= 0x2008 && address <= 0x2029))
        return 30;
    if (address == 0x2001 || address == 0x2002)
        return unit->stages_off ? 0 : address == 0x2001 ? 0x0800 : 0x6000;
    if (address == 0x0213 || (address >= 0x0208 && address <= 0x020B))
        return unit->tripped_at ? 40 : 0;
    if (address == 0x0180 || address == 0x0181 || address == 0x2007)
        return 2000;
    if (unit->has_old_record && !unit->tripped_at && address >= 0x0200 && address <= 0x0213)
        return address <= 0x0203 ? record[address - 0x0200] : 1000;
    return unit->tripped_at && address >= 0x0200 && address <= 0x0203 ? record[address - 0x0200]
                                                                      : 0;
}

static inline void unit_watched(struct unit *unit, usec_t now)
{
    if (unit->watched_at) {
        usec_t gap = now - unit->watched_at;
        unit->longest_gap = MAX(unit->longest_gap, gap);
        unit->shortest_gap = unit->shortest_gap ? MIN(unit->shortest_gap, gap) : gap;
        unit->gap_sum += to_seconds(gap);
        unit->gap_squares += to_seconds(gap) * to_seconds(gap);
    }
    unit->watched_at = now;
}

static inline bool unit_hears(struct virtual_bus *bus, const struct unit *unit, bool unlisted)
{
    bus->dice = (unsigned)((bus->dice * UINT64_C(1103515245) + 12345) & 0x7FFFFFFF);
    return !unit->dead && !(unlisted && unit->ignores_unlisted) &&
           (bus->dice >> 16) % 100 >= bus->lost_percent &&
           bus->now >= unit->replied_at + unit->deaf_after_reply &&
           bus->now >= bus->quiet_since + unit->deaf_after_frame;
}

static inline void bus_exchange(struct virtual_bus *bus, const struct request *request,
                                struct reply *reply)
{
    struct unit *unit = &bus->units[request->unit - 1];
    usec_t character = 11 * SECOND / bus->config->buses[0].line.format.baud;
    usec_t bytes = request->write ? 16 : 13 + 2 * request->count;
    usec_t timeout = request->timeout ? request->timeout : bus->timing.timeout;
    bool unlisted = false;
    *reply = (struct reply){.sent = bus->now};
    for (unsigned i = 0; !request->write && i < request->count; i++) {
        unsigned address = request->address + i;
        reply->values[i] = unit_register(unit, address);
        unlisted |=
            profile_slot(bus->config->profiles[0], (uint16_t)address) < 0 || address == 0x020A;
    }
    if (unlisted && unit->refuses_unlisted) {
        reply->outcome = OUTCOME_EXCEPTION;
        reply->exception = EXCEPTION_BAD_ADDRESS;
        bytes = 13;
    }
    usec_t turnaround = 5 * MSEC + bus->latency + unit->slowness;
    usec_t time = (bytes + 7) * character + turnaround;
    bool hears = unit_hears(bus, unit, unlisted), answers = hears && turnaround < timeout;
    if (hears && !answers && !unit->drops_late_reply)
        bus->late_reply_at = bus->now + 12 * character + turnaround;
    if (!answers) {
        reply->outcome = OUTCOME_TIMEOUT;
        reply->exception = 0;
        time = 8 * character + timeout * (1 + request->linger);
        unit->misses++;
        unit->longest_unprobed =
            MAX(unit->longest_unprobed, unit->probed_at ? bus->now - unit->probed_at : 0);
        unit->probed_at = bus->now;
    } else if (bus->late_reply_at >= bus->now && bus->late_reply_at < bus->now + time) {
        reply->outcome = OUTCOME_CRC;
        bus->collisions++;
    } else if (request->write) {
        unit->open = true;
        unit->written_at = unit->written_at ? unit->written_at : bus->now;
    } else if (request->address == 0 && reply->outcome == OUTCOME_OK) {
        unit_watched(unit, bus->now);
        bus->position_time += (15 + 7) * character + bus->timing.turnaround;
        if (unit->open && !unit->seen_open_at)
            unit->seen_open_at = bus->now + time;
    }
    bus->longest_frame = MAX(bus->longest_frame, answers ? time : 0);
    bus->quiet_since = bus->now + (answers ? time - 7 * character / 2 : 8 * character);
    unit->replied_at = answers ? bus->quiet_since : unit->replied_at;
    reply->ended = bus->now += time;
}

static inline void bus_run(struct virtual_bus *bus, usec_t duration)
{
    for (usec_t end = bus->now + duration, until; bus->now < end; bus_take_reports(bus)) {
        struct request request;
        struct reply reply;
        if (roster_next(&bus->roster, bus->now, &request, &until)) {
            bus_exchange(bus, &request, &reply);
            roster_reply(&bus->roster, &request, &reply);
        } else {
            bus->now = CLAMP(until, bus->now + 1, end);
        }
    }
}

/* Gets past the start, and then records `duration` afresh. */
static inline void bus_observe(struct virtual_bus *bus, usec_t duration)
{
    bus_run(bus, 70 * SECOND);
    bus->position_time = 0;
    for (struct unit *unit = bus->units; unit < bus->units + UNITS; unit++) {
        unit->gap_sum = unit->gap_squares = 0;
        unit->longest_gap = unit->shortest_gap = unit->longest_unprobed = 0;
        unit->measurements = unit->misses = 0;
    }
    bus_run(bus, duration);
}

/* A change falls into a gap in proportion to its length, and then waits for half of it. */
static inline usec_t unit_mean_wait(const struct unit *unit)
{
    return (usec_t)(unit->gap_squares / unit->gap_sum / 2 * (double)SECOND);
}

static inline usec_t unit_period(const struct unit *unit)
{
    return unit->measurements < 2
               ? NEVER
               : (unit->measured_last - unit->measured_first) / (unit->measurements - 1);
}

static inline void bus_command(struct virtual_bus *bus, size_t device, enum command command)
{
    roster_order(&bus->roster, order_create(&bus->config->devices[device], command, bus->now),
                 bus->now);
}
