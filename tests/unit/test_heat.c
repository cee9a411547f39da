/* The countdown's heat, against a breaker that sums I²t by the millisecond. Ir is 1000 A. */
#include <math.h>

#include "devices/breaker/heat.h"
#include "unit.h"

#define assert_near(value, expected) assert_true(fabs((value) - (expected)) <= 0.06)

static struct stage_curve curve_for(double tr)
{
    return (struct stage_curve){.state = STAGE_KNOWN,
                                .setting = 1000,
                                .holds_up_to = 1050,
                                .trips_above = 1300,
                                .delay = tr,
                                .multiple = 1.5,
                                .exponent = 2};
}

static double take(struct heat *heat, double tr, double current, usec_t second)
{
    struct stage_curve curve = curve_for(tr);
    return heat_take(heat, &curve, current, second * SECOND);
}

static struct heat cold_heat(usec_t cooling_time)
{
    struct heat heat;
    heat_init(&heat);
    heat.cooling_time = cooling_time;
    take(&heat, 60, 500, 0);
    return heat;
}

static double dice(uint32_t *seed)
{
    *seed = (uint32_t)(*seed * UINT64_C(1664525) + 1013904223);
    return *seed / 4294967296.0;
}

/* Six random loads that use up to 60% of the limit between them, and then one until it trips. */
static void run_to_trip(uint32_t seed)
{
    const double tr = 240, limit = 1500 * 1500 * tr;
    const usec_t step = 10 * MSEC, pace = 1500 * MSEC;
    struct stage_curve curve = curve_for(tr);
    struct heat heat = cold_heat(10 * MINUTE);
    double sum = 0, current = 0, predicted = NAN;
    usec_t now = 0, change_at = 0;
    for (int changes = 0; sum < limit; now += step) {
        if (now >= change_at) {
            bool rests = ++changes < 7 && dice(&seed) < 0.25;
            current = rests ? 700 : 1300 + 1200 * dice(&seed);
            change_at = changes == 7 ? NEVER
                        : rests      ? now + 4 * SECOND
                                     : now + (usec_t)(1e5 * limit / current / current);
        }
        if (now % pace == 0) {
            double left = heat_take(&heat, &curve, current, now);
            if (change_at == NEVER && isnan(predicted))
                predicted = to_seconds(now) + left;
        }
        sum = current > 1150 ? sum + current * current * to_seconds(step)
                             : sum * exp(-to_seconds(step) / 200);
    }
    assert_true(predicted <= to_seconds(now) + 0.02);
    assert_true(predicted >= 0.9 * to_seconds(now));
}

TEST(under_changing_loads_it_is_never_late_and_at_most_a_tenth_early)
{
    for (uint32_t seed = 1; seed <= 40; seed++)
        run_to_trip(seed * UINT32_C(104729));
}

TEST(a_gap_counts_at_the_higher_current_and_the_count_ends_at_zero)
{
    struct heat heat = cold_heat(0);
    assert_near(take(&heat, 60, 3000, 5), 10);
    assert_near(take(&heat, 60, 1500, 10), 20);
    assert_near(take(&heat, 60, 1500, 100), 0);
    assert_near(take(&heat, 60, 1500, 200), 0);
    assert_near(to_seconds(heat.full_at), 30);
}

TEST(it_cools_in_the_cooling_time)
{
    struct heat instant = cold_heat(0), slow = cold_heat(10 * MINUTE);
    for (struct heat *heat = &instant; heat; heat = heat == &instant ? &slow : NULL) {
        take(heat, 60, 1500, 20);
        assert_true(isnan(take(heat, 60, 1050, 30)));
        take(heat, 60, 500, 130);
        take(heat, 60, 500, 330);
    }
    assert_near(take(&instant, 60, 1500, 330), 60);
    assert_near(take(&slow, 60, 1500, 330), 45);
    take(&slow, 60, 0, 330);
    take(&slow, 60, 0, 930);
    assert_near(take(&slow, 60, 1500, 930), 60);
}

TEST(a_new_setting_never_takes_heat_away)
{
    struct heat quicker = cold_heat(0), slower = cold_heat(0);
    take(&quicker, 60, 1500, 20);
    take(&slower, 60, 1500, 20);
    assert_near(take(&quicker, 30, 1500, 20), 10);
    assert_near(take(&slower, 120, 1500, 20), 80);
}

TEST(samples_that_say_nothing_are_counted_later)
{
    const struct stage_curve unread = {.state = STAGE_UNKNOWN, .setting = 1000};
    struct heat heat = cold_heat(0);
    assert_true(isnan(heat_take(&heat, &unread, 900, 100 * SECOND)));
    assert_true(isnan(heat_take(&heat, &unread, 1500, 105 * SECOND)));
    assert_true(isnan(take(&heat, 60, NAN, 110)));
    assert_near(take(&heat, 60, 1500, 115), 45);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(under_changing_loads_it_is_never_late_and_at_most_a_tenth_early),
        cmocka_unit_test(a_gap_counts_at_the_higher_current_and_the_count_ends_at_zero),
        cmocka_unit_test(it_cools_in_the_cooling_time),
        cmocka_unit_test(a_new_setting_never_takes_heat_away),
        cmocka_unit_test(samples_that_say_nothing_are_counted_later),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
