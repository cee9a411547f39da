/* The comparison of two breakers' curves. */
#include <math.h>
#include <stdlib.h>

#include "findings/selectivity.h"
#include "unit.h"

enum {
    MOST = 20000
};

static unsigned short seed[3] = {1, 2, 3};

static double between(double low, double high)
{
    return low + erand48(seed) * (high - low);
}

static struct stage_curve any_stage(double setting, double delay, double exponent, double early)
{
    if (between(0, 1) < 0.15)
        return (struct stage_curve){.state = STAGE_OFF, .setting = NAN};
    return (struct stage_curve){.state = STAGE_KNOWN,
                                .setting = setting,
                                .holds_up_to = 0.9 * setting,
                                .trips_above = 1.2 * setting,
                                .delay = delay,
                                .tolerance = 0.1,
                                .multiple = 1.5,
                                .exponent = exponent,
                                .ride_through = early * delay};
}

static struct curve any_curve(double size)
{
    double ir = between(200, 500) * size;
    return (struct curve){.stages = {
                              any_stage(ir, between(15, 120) * size, 2, 0),
                              any_stage(ir * between(1.5, 10), between(0.1, 0.3) * size, 0, 0.7),
                              any_stage(ir * between(8, 20), 0.1, 0, 0),
                              {.state = STAGE_OFF, .setting = NAN},
                          }};
}

static int first_overlap(const struct curve *up, const struct curve *down)
{
    for (int current = 1; current < MOST; current++)
        if (band_time(up, FAULT_PHASE, EDGE_EARLIEST, current + 0.5).seconds + 0.001 <
            band_time(down, FAULT_PHASE, EDGE_LATEST, current + 0.5).seconds)
            return current;
    return 0;
}

TEST(the_search_finds_what_trying_every_ampere_finds)
{
    int selective = 0, pairs = 150;
    for (int i = 0; i < pairs; i++) {
        struct curve up = any_curve(between(1, 3)), down = any_curve(1);
        int expected = first_overlap(&up, &down);
        assert_int_equal(selectivity_compare(&up, &down, FAULT_PHASE, MOST).current, expected);
        selective += expected == 0;
    }
    assert_in_range(selective, 5, pairs - 50);
}

/* An unknown stage may have any curve, so hiding one must not bring up an overlap that is none. */
TEST(hiding_a_delayed_stage_invents_no_overlap)
{
    for (int i = 0; i < 5000; i++) {
        struct curve pair[] = {any_curve(between(1, 3)), any_curve(1)};
        int known = selectivity_compare(&pair[0], &pair[1], FAULT_PHASE, MOST).current;
        struct stage_curve *hidden = &pair[i % 2].stages[i / 2 % 2];
        if (hidden->state == STAGE_OFF)
            continue;
        hidden->state = STAGE_UNKNOWN;
        int found = selectivity_compare(&pair[0], &pair[1], FAULT_PHASE, MOST).current;
        assert_true(found == 0 || (known > 0 && known <= found));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_search_finds_what_trying_every_ampere_finds),
        cmocka_unit_test(hiding_a_delayed_stage_invents_no_overlap),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
