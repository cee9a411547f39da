/* Devices that are deaf or slow, on a fake clock. */
#include "virtual_bus.h"

static void assert_works_when_deaf(int count, int deaf_count, usec_t deaf, enum pause_scope scope,
                                   usec_t from)
{
    struct virtual_bus *bus = bus_make(count, 9600, "", "");
    bus_run(bus, from);
    for (struct unit *unit = bus->units + count - deaf_count; unit < bus->units + count; unit++)
        *(scope == AFTER_OWN_REPLY ? &unit->deaf_after_reply : &unit->deaf_after_frame) = deaf;
    bus_run(bus, 2 * MINUTE);
    bus_observe(bus, MINUTE);
    for (int i = 0; i < count; i++) {
        const struct unit *unit = &bus->units[i];
        const struct pause *pause = &bus->roster.pauses[i];
        bool is_deaf = i >= count - deaf_count;
        bool works = unit->online && unit->measurements >= 5 && unit->first[REPORT_SETTINGS] &&
                     unit->first[REPORT_TRIPS] && unit->misses <= 1;
        if (!works || (is_deaf ? pause->length > 5 * deaf || pause->scope > scope : pause->length))
            fail_msg("device %d of %d, deaf for %g s in scope %d from %g s: online %d, %u "
                     "measurements, %u misses, a pause of %g s in scope %d",
                     i + 1, count, to_seconds(deaf), scope, to_seconds(from), unit->online,
                     unit->measurements, unit->misses, to_seconds(pause->length), pause->scope);
    }
    struct unit *last = &bus->units[count - 1];
    last->open = true;
    last->tripped_at = bus->now;
    bus_run(bus, 10 * SECOND);
    assert_int_equal(last->trips, 1);
    bus_free(bus);
}

TEST(a_pause_is_learnt_for_the_devices_that_need_one)
{
    const usec_t times[] = {5 * MSEC, 50 * MSEC, 130 * MSEC, 300 * MSEC};
    const int buses[][2] = {{1, 1}, {2, 1}, {3, 3}, {12, 1}};
    for (size_t i = 0; i < COUNT_OF(times); i++)
        for (size_t j = 0; j < COUNT_OF(buses); j++)
            for (enum pause_scope scope = 0; scope < PAUSE_SCOPES; scope++)
                for (usec_t from = 0; from <= 20 * SECOND; from += 20 * SECOND)
                    assert_works_when_deaf(buses[j][0], buses[j][1], times[i], scope, from);
}

TEST(a_pause_after_its_own_reply_costs_a_full_bus_next_to_nothing)
{
    struct virtual_bus *bus = bus_make(UNITS, 9600, "", "");
    for (size_t i = 0; i < UNITS; i++)
        bus->units[i].deaf_after_reply = 50 * MSEC;
    /* Learning 32 pauses and then reading every log takes two to three minutes. */
    bus_run(bus, 2 * MINUTE);
    bus_observe(bus, 2 * MINUTE);
    for (size_t i = 0; i < UNITS; i++) {
        assert_true(bus->units[i].online);
        assert_in_range(unit_period(&bus->units[i]), 9 * SECOND, 11 * SECOND);
        assert_at_most(unit_mean_wait(&bus->units[i]), 900 * MSEC);
    }
    bus_free(bus);
}

TEST(neither_noise_nor_ignored_registers_teach_a_pause)
{
    for (int count = 1; count <= 16; count *= 4) {
        struct virtual_bus *bus = bus_make(count, 9600, "", "");
        bus->lost_percent = 3;
        bus->units[0].ignores_unlisted = true;
        for (int second = 0; second < 600; second++) {
            bus_run(bus, SECOND);
            for (int i = 0; i < count; i++)
                assert_int_equal(bus->roster.pauses[i].length, 0);
        }
        assert_true(bus->units[0].first[REPORT_SETTINGS]);
        bus_free(bus);
    }
}

TEST(a_pause_that_is_no_longer_needed_is_dropped)
{
    struct virtual_bus *bus = bus_make(4, 9600, "", "");
    bus->units[1].deaf_after_frame = 100 * MSEC;
    bus_run(bus, 12 * MINUTE);
    assert_in_range(bus->roster.pauses[1].length, 100 * MSEC, 200 * MSEC);
    bus->units[1].deaf_after_frame = 0;
    bus_run(bus, 30 * MINUTE);
    assert_int_equal(bus->roster.pauses[1].length, 0);
    bus_free(bus);
}

TEST(an_open_keeps_the_pause_of_its_own_device_and_waits_for_no_other)
{
    struct virtual_bus *bus = bus_make(2, 9600, "", "");
    bus->units[1].deaf_after_frame = 300 * MSEC;
    bus_observe(bus, 0);
    while (bus->roster.waiting_since == NEVER)
        bus_run(bus, MSEC);
    usec_t asked_at = bus->now;
    bus_command(bus, 0, COMMAND_OPEN);
    bus_command(bus, 1, COMMAND_OPEN);
    bus_run(bus, 5 * SECOND);
    assert_int_equal(bus->units[0].written_at, asked_at);
    assert_in_range(bus->units[1].written_at, asked_at + 300 * MSEC, asked_at + 500 * MSEC);
    assert_int_equal(bus->units[1].misses, 0);
    assert_int_equal(bus->confirmed, 2);
    bus_free(bus);
}

TEST(a_slow_device_comes_online_on_a_crowded_bus_at_the_cost_of_one_collision)
{
    for (usec_t slowness = 30 * MSEC; slowness < 190 * MSEC; slowness += 50 * MSEC) {
        struct virtual_bus *bus = bus_make(UNITS, 9600, "", "");
        struct unit *slow = &bus->units[5];
        *slow = (struct unit){.dead = true, .slowness = slowness};
        for (unsigned round = 0; round < 2; round++) {
            slow->dead = true;
            bus_run(bus, 70 * SECOND);
            slow->dead = false;
            bus_run(bus, 16 * SECOND);
            assert_true(slow->online);
            assert_int_equal(bus->collisions, 1);
        }
        bus_free(bus);
    }
}

TEST(a_slow_device_that_gives_no_sign_of_it_comes_online_all_the_same)
{
    for (usec_t deaf = 0; deaf <= 50 * MSEC; deaf += 50 * MSEC) {
        struct virtual_bus *bus = bus_make(UNITS, 9600, "", "");
        struct unit *slow = &bus->units[5];
        *slow = (struct unit){.dead = true,
                              .slowness = 150 * MSEC,
                              .drops_late_reply = true,
                              .deaf_after_frame = deaf};
        bus_run(bus, 70 * SECOND);
        slow->dead = false;
        bus_run(bus, deaf ? 10 * MINUTE : MINUTE);
        assert_true(slow->online);
        bus_free(bus);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_pause_is_learnt_for_the_devices_that_need_one),
        cmocka_unit_test(a_pause_after_its_own_reply_costs_a_full_bus_next_to_nothing),
        cmocka_unit_test(neither_noise_nor_ignored_registers_teach_a_pause),
        cmocka_unit_test(a_pause_that_is_no_longer_needed_is_dropped),
        cmocka_unit_test(an_open_keeps_the_pause_of_its_own_device_and_waits_for_no_other),
        cmocka_unit_test(a_slow_device_comes_online_on_a_crowded_bus_at_the_cost_of_one_collision),
        cmocka_unit_test(a_slow_device_that_gives_no_sign_of_it_comes_online_all_the_same),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
