/* The scheduler's rules, on a fake clock. The limits are those of docs/performance.md: with 32
 * breakers at 9600 baud a sweep takes 1.45 s at best, and with four of them dead 1.20 s. */
#include "virtual_bus.h"

static void assert_watched(const struct virtual_bus *bus, usec_t mean, usec_t longest)
{
    usec_t sum = 0, live = 0;
    for (const struct unit *unit = bus->units; unit < bus->units + UNITS; unit++) {
        if (unit->dead)
            continue;
        assert_in_range(unit->longest_gap, 1, longest);
        assert_in_range(unit_period(unit), 9500 * MSEC, 10500 * MSEC);
        sum += unit_mean_wait(unit);
        live++;
    }
    assert_at_most(sum / MAX(live, 1), mean);
}

/* The targets must hold with an adapter that adds a little to each exchange. */
static struct virtual_bus *bus_with_latency(void)
{
    struct virtual_bus *bus = bus_make(UNITS, 9600, "", "");
    bus->latency = 750;
    bus->timing.turnaround += bus->latency;
    return bus;
}

TEST(a_full_bus_is_watched_near_the_limit)
{
    struct virtual_bus *bus = bus_with_latency();
    bus_observe(bus, 10 * MINUTE);
    assert_watched(bus, 727 * MSEC * 105 / 100, 1450 * MSEC * 120 / 100);
    assert_false(bus->roster.scheduler.forecast.overloaded);
    bus_free(bus);
}

TEST(dead_breakers_cost_little_and_are_probed_often_enough)
{
    struct virtual_bus *bus = bus_with_latency();
    for (size_t i = 8; i < 12; i++)
        bus->units[i].dead = true;
    bus_observe(bus, 10 * MINUTE);
    assert_watched(bus, 598 * MSEC * 110 / 100, 1200 * MSEC * 130 / 100);
    for (size_t i = 8; i < 12; i++) {
        assert_in_range(bus->units[i].longest_unprobed, SECOND, 14700 * MSEC);
        bus->units[i].dead = false;
    }
    bus_run(bus, 15 * SECOND);
    for (size_t i = 8; i < 12; i++)
        assert_true(bus->units[i].online);
    bus_free(bus);
}

TEST(many_dead_breakers_with_a_long_time_out_do_not_starve_the_living)
{
    struct virtual_bus *bus = bus_make(UNITS, 9600, "", "");
    bus->timing.timeout = SECOND;
    for (size_t i = 2; i < UNITS; i++)
        bus->units[i].dead = true;
    bus_run(bus, 2 * MINUTE);
    bus_observe(bus, 10 * MINUTE);
    assert_in_range(unit_period(&bus->units[1]), 9500 * MSEC, 10500 * MSEC);
    assert_at_most(unit_mean_wait(&bus->units[1]), 500 * MSEC);
    assert_in_range(bus->units[20].longest_unprobed, SECOND, 80 * SECOND);
    bus_free(bus);
}

TEST(a_dead_breaker_is_probed_however_busy_the_bus_is)
{
    const char *const intervals[] = {"interval: 200ms,", "interval: 500ms,", "interval: 1s,"};
    for (int count = 2; count <= UNITS; count *= 2) {
        for (size_t i = 0; i < COUNT_OF(intervals); i++) {
            struct virtual_bus *bus = bus_make(count, 9600, "", intervals[i]);
            bus->units[1].dead = true;
            bus_observe(bus, MINUTE);
            bus->units[1].dead = false;
            bus_run(bus, 25 * SECOND);
            if (!bus->units[1].online)
                fail_msg("%d breakers at %s one stays offline", count, intervals[i]);
            bus_free(bus);
        }
    }
}

TEST(a_high_priority_breaker_keeps_its_interval)
{
    struct virtual_bus *bus = bus_make(UNITS, 9600, "priority: high,", "");
    bus_observe(bus, 2 * MINUTE);
    assert_at_most(unit_mean_wait(&bus->units[0]), 150 * MSEC);
    assert_watched(bus, SECOND, 2400 * MSEC);
    bus_free(bus);
}

TEST(high_priority_for_all_starves_nothing)
{
    struct virtual_bus *bus = bus_make(UNITS, 9600, "", "priority: high,");
    bus_observe(bus, 10 * MINUTE);
    assert_watched(bus, 1100 * MSEC, 3 * SECOND);
    bus_free(bus);
}

static struct virtual_bus *bus_with_overloads(size_t count)
{
    struct virtual_bus *bus = bus_with_latency();
    bus_run(bus, 70 * SECOND);
    for (size_t i = 0; i < count; i++)
        bus->units[i].overloaded = true;
    bus_observe(bus, 2 * MINUTE);
    return bus;
}

TEST(two_breakers_in_overload_are_watched_closely_until_it_ends)
{
    struct virtual_bus *bus = bus_with_overloads(2);
    for (struct unit *unit = bus->units; unit < bus->units + UNITS; unit++) {
        assert_at_most(unit_mean_wait(unit), unit->overloaded ? 200 * MSEC : 1800 * MSEC);
        assert_at_most(unit_period(unit), unit->overloaded ? 2 * SECOND : 15 * SECOND);
        unit->overloaded = false;
    }
    bus_observe(bus, 3 * MINUTE);
    assert_watched(bus, 727 * MSEC * 105 / 100, 1450 * MSEC * 120 / 100);
    bus_free(bus);
}

TEST(many_overloads_starve_nothing)
{
    const size_t counts[] = {4, 16, UNITS};
    for (size_t i = 0; i < COUNT_OF(counts); i++) {
        struct virtual_bus *bus = bus_with_overloads(counts[i]);
        for (const struct unit *unit = bus->units; unit < bus->units + UNITS; unit++) {
            assert_in_range(unit->longest_gap, 1, 4500 * MSEC);
            assert_at_most(unit_period(unit),
                           unit->overloaded && i == 0 ? 2 * SECOND : 20 * SECOND);
        }
        bus_free(bus);
    }
}

TEST(a_quiet_bus_is_polled_at_the_interval_and_no_faster)
{
    struct virtual_bus *bus = bus_make(2, 9600, "", "interval: 1h,");
    bus_observe(bus, 2 * MINUTE);
    assert_in_range(bus->units[1].shortest_gap, 250 * MSEC, 251 * MSEC);
    assert_at_most(bus->units[1].longest_gap, 400 * MSEC);
    bus_free(bus);
}

static void assert_cold_start(bool has_old_record, bool refuses_unlisted, bool stages_off,
                              usec_t all_read_within)
{
    struct virtual_bus *bus = bus_make(UNITS, 9600, "", "");
    for (size_t i = 0; i < UNITS; i++) {
        bus->units[i].refuses_unlisted = refuses_unlisted;
        bus->units[i].stages_off = stages_off;
        bus->units[i].has_old_record = has_old_record;
    }
    /* An empty log is looked at twice. */
    usec_t more = has_old_record ? 0 : 1200 * MSEC;
    bus_run(bus, 2 * MINUTE);
    for (const struct unit *unit = bus->units; unit < bus->units + UNITS; unit++) {
        assert_in_range(unit->first[REPORT_STATE], 1, 2500 * MSEC + more);
        assert_in_range(unit->first[REPORT_TELEMETRY], 1, 14500 * MSEC + more);
        assert_in_range(unit->first[REPORT_TRIPS], 1, all_read_within);
        assert_in_range(unit->first[REPORT_SETTINGS], 1, all_read_within);
        assert_in_range(unit->longest_gap, 1, 2900 * MSEC + more);
    }
    bus_free(bus);
}

TEST(a_cold_start_brings_positions_then_telemetry_then_the_rest)
{
    assert_cold_start(true, false, false, 60 * SECOND);
    assert_cold_start(false, false, false, 45 * SECOND);
    assert_cold_start(false, false, true, 60 * SECOND);
    assert_cold_start(false, true, false, 80 * SECOND);
}

TEST(first_reads_do_not_wait_behind_a_short_interval)
{
    struct virtual_bus *bus = bus_make(4, 9600, "", "interval: 100ms, status_interval: 20ms,");
    bus_run(bus, 10 * SECOND);
    for (const struct unit *unit = bus->units; unit < bus->units + 4; unit++)
        assert_true(unit->first[REPORT_TRIPS] && unit->first[REPORT_SETTINGS]);
    bus_free(bus);
}

TEST(no_read_is_so_long_that_an_open_waits_100_ms)
{
    const int rates[] = {9600, 19200, 38400, 115200};
    for (size_t i = 0; i < COUNT_OF(rates); i++) {
        struct virtual_bus *bus = bus_make(4, rates[i], "", "");
        bus_run(bus, 20 * SECOND);
        assert_in_range(bus->longest_frame, 1, 85 * MSEC);
        bus_free(bus);
    }
}

TEST(a_trip_is_decoded_right_after_the_opening_is_seen)
{
    struct virtual_bus *bus = bus_make(UNITS, 9600, "", "");
    bus_run(bus, 70 * SECOND);
    struct unit *unit = &bus->units[7];
    unit->open = true;
    unit->tripped_at = bus->now;
    bus_run(bus, 10 * SECOND);
    assert_int_equal(unit->trips, 1);
    assert_in_range(unit->trip_reported_at - unit->seen_open_at, 1, 150 * MSEC);
    bus_free(bus);
}

TEST(when_all_trip_all_are_reported_and_an_open_goes_first)
{
    struct virtual_bus *bus = bus_make(UNITS, 9600, "", "");
    bus_run(bus, 70 * SECOND);
    for (struct unit *unit = bus->units; unit < bus->units + UNITS; unit++) {
        unit->open = true;
        unit->tripped_at = bus->now;
    }
    bus_run(bus, SECOND);
    usec_t asked_at = bus->now;
    bus_command(bus, 20, COMMAND_OPEN);
    bus_run(bus, 8 * SECOND);
    assert_int_equal(bus->units[20].written_at, asked_at);
    for (struct unit *unit = bus->units; unit < bus->units + UNITS; unit++)
        assert_int_equal(unit->trips, 1);
    bus_free(bus);
}

TEST(all_can_be_opened_at_once)
{
    struct virtual_bus *bus = bus_make(UNITS, 9600, "", "");
    bus_run(bus, 70 * SECOND);
    usec_t asked_at = bus->now;
    for (size_t i = 0; i < UNITS; i++)
        bus_command(bus, i, COMMAND_OPEN);
    bus_run(bus, 5 * SECOND);
    for (size_t i = 0; i < UNITS; i++)
        assert_in_range(bus->units[i].written_at, asked_at, asked_at + 1100 * MSEC);
    assert_int_equal(bus->confirmed, UNITS);
    bus_free(bus);
}

TEST(under_overload_positions_keep_half_and_the_rest_is_stretched_alike)
{
    struct virtual_bus *bus = bus_make(UNITS, 9600, "", "interval: 1s,");
    bus_observe(bus, 5 * MINUTE);
    assert_in_range(bus->position_time, 5 * MINUTE / 2, 5 * MINUTE);
    const struct forecast *forecast = &bus->roster.scheduler.forecast;
    assert_true(forecast->overloaded);
    for (const struct unit *unit = bus->units; unit < bus->units + UNITS; unit++) {
        assert_in_range(unit_period(unit), forecast->fitting_interval * 8 / 10,
                        forecast->fitting_interval * 12 / 10);
        assert_at_most(unit->longest_gap, 2800 * MSEC);
    }

    char keys[64];
    snprintf(keys, sizeof keys, "interval: %.3fs,", to_seconds(forecast->fitting_interval));
    bus_free(bus);
    bus = bus_make(UNITS, 9600, "", keys);
    assert_false(roster_forecast(bus->config->buses).overloaded);
    bus_free(bus);
}

static void assert_survives_flood_of(enum command command)
{
    struct virtual_bus *bus = bus_make(8, 9600, "", "");
    unsigned sent = 0;
    bus_observe(bus, 0);
    for (usec_t end = bus->now + MINUTE; bus->now < end; sent++) {
        bus_command(bus, sent % 4, command);
        bus_run(bus, MSEC);
    }
    assert_in_range(bus->units[7].longest_gap, 1, 6 * SECOND);
    assert_in_range(bus->units[7].measurements, 5, 7);
    bus_run(bus, 10 * SECOND);
    assert_int_equal(bus->results, sent);
    bus_free(bus);
}

TEST(a_flood_of_commands_does_not_stop_the_polling)
{
    assert_survives_flood_of(COMMAND_REFRESH);
    assert_survives_flood_of(COMMAND_OPEN);
}

TEST(the_forecast_agrees_with_the_wire)
{
    struct virtual_bus *bus = bus_make(UNITS, 19200, "", "");
    usec_t expected = roster_forecast(bus->config->buses).longest_wait / 2;
    bus_observe(bus, 2 * MINUTE);
    assert_in_range(unit_mean_wait(&bus->units[3]), expected * 95 / 100, expected * 105 / 100);
    bus_free(bus);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_full_bus_is_watched_near_the_limit),
        cmocka_unit_test(dead_breakers_cost_little_and_are_probed_often_enough),
        cmocka_unit_test(many_dead_breakers_with_a_long_time_out_do_not_starve_the_living),
        cmocka_unit_test(a_dead_breaker_is_probed_however_busy_the_bus_is),
        cmocka_unit_test(a_high_priority_breaker_keeps_its_interval),
        cmocka_unit_test(high_priority_for_all_starves_nothing),
        cmocka_unit_test(two_breakers_in_overload_are_watched_closely_until_it_ends),
        cmocka_unit_test(many_overloads_starve_nothing),
        cmocka_unit_test(a_quiet_bus_is_polled_at_the_interval_and_no_faster),
        cmocka_unit_test(a_cold_start_brings_positions_then_telemetry_then_the_rest),
        cmocka_unit_test(first_reads_do_not_wait_behind_a_short_interval),
        cmocka_unit_test(no_read_is_so_long_that_an_open_waits_100_ms),
        cmocka_unit_test(a_trip_is_decoded_right_after_the_opening_is_seen),
        cmocka_unit_test(when_all_trip_all_are_reported_and_an_open_goes_first),
        cmocka_unit_test(all_can_be_opened_at_once),
        cmocka_unit_test(under_overload_positions_keep_half_and_the_rest_is_stretched_alike),
        cmocka_unit_test(a_flood_of_commands_does_not_stop_the_polling),
        cmocka_unit_test(the_forecast_agrees_with_the_wire),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
