/* Trip curves, against the maker's tables. */
#include <math.h>
#include <string.h>

#include "profile/image.h"
#include "unit.h"

enum {
    OFF = 0xFFFF
};

struct dials {
    uint16_t frame, shape;
    uint16_t ir, tr, isd, tsd_ms, ii, ig, tg_ms;
};

static const struct dials usual = {2000, 0, 1000, 60, 5000, 300, 12000, 800, 400};

static struct curve curve_with(const char *yaml, struct dials dials)
{
    struct error error;
    struct profile *profile = profile_parse("test", "test.yaml", yaml, strlen(yaml), &error);
    assert_non_null(profile);
    struct image image;
    image_init(&image, profile);
    image_store(&image, 0x0180, (uint16_t[]){dials.frame, 1000, 400}, 3);
    image_store(&image, 0x2000, (uint16_t[]){(uint16_t)(dials.shape << 8)}, 1);
    image_store(
        &image, 0x2007,
        (uint16_t[]){dials.ir, dials.tr, dials.isd, dials.tsd_ms, dials.ii, dials.ig, dials.tg_ms},
        7);
    struct curve curve = curve_of(&image, &(struct scaling){.current_factor = 1});
    image_finish(&image);
    profile_destroy(profile);
    return curve;
}

#define assert_near(value, expected, margin) assert_true(fabs((value) - (expected)) <= (margin))

TEST(the_long_delay_follows_the_makers_table)
{
    static const struct {
        uint16_t tr;
        double at_twice;
    } table[] = {{15, 8.4}, {30, 16.9}, {60, 33.7}, {120, 67.5}, {240, 135}, {480, 270}};
    for (size_t i = 0; i < COUNT_OF(table); i++) {
        struct dials dials = usual;
        dials.tr = table[i].tr;
        struct curve curve = curve_with("extends: na1", dials);
        assert_near(curve_time(&curve, EDGE_NOMINAL, 1500), table[i].tr, 0.001);
        assert_near(curve_time(&curve, EDGE_NOMINAL, 2000), table[i].at_twice, 0.06);
        assert_near(curve_time(&curve, EDGE_EARLIEST, 1500), 0.9 * table[i].tr, 0.001);
        assert_near(curve_time(&curve, EDGE_LATEST, 1500), 1.1 * table[i].tr, 0.001);
    }
}

TEST(each_stage_takes_over_within_its_tolerance)
{
    struct curve curve = curve_with("extends: na1", usual);
    assert_true(isinf(curve_time(&curve, EDGE_EARLIEST, 1050)));
    assert_true(isfinite(curve_time(&curve, EDGE_NOMINAL, 1051)));
    assert_true(isinf(curve_time(&curve, EDGE_LATEST, 1300)));
    assert_true(curve_time(&curve, EDGE_EARLIEST, 4500) > 1);
    assert_near(curve_time(&curve, EDGE_EARLIEST, 4501), 0.23, 1e-9);
    assert_true(curve_time(&curve, EDGE_LATEST, 5499) > 1);
    assert_near(curve_time(&curve, EDGE_LATEST, 5501), 0.345, 1e-9);
    assert_near(curve_time(&curve, EDGE_EARLIEST, 10201), 0, 0);
    assert_near(curve_time(&curve, EDGE_LATEST, 13801), 0.1, 1e-9);
    assert_near(stage_time(&curve.stages[STAGE_EARTH_FAULT], EDGE_NOMINAL, 801), 0.4, 1e-9);
}

static void assert_no_long_delay(const char *yaml, struct dials dials, const char *reason)
{
    struct curve curve = curve_with(yaml, dials);
    assert_int_not_equal(curve.stages[STAGE_LONG_DELAY].state, STAGE_KNOWN);
    assert_non_null(strstr(curve.stages[STAGE_LONG_DELAY].why_not, reason));
    assert_false(isfinite(curve_time(&curve, EDGE_NOMINAL, 2000)));
}

TEST(a_curve_that_is_not_known_gives_the_reason)
{
    assert_no_long_delay("extends: na1", (struct dials){2000, 1, 1000, .tr = 60},
                         "long_delay_curve");
    assert_no_long_delay("extends: na1", (struct dials){1000, 0, 1000, .tr = 60}, "frame size");
    assert_no_long_delay("extends: na8", (struct dials){2000, 0, 1000, .tr = 30},
                         "long_delay_time");
    assert_no_long_delay("extends: na1", (struct dials){2000, 0, OFF, .tr = 60}, "is off");
    assert_no_long_delay("extends: na1", (struct dials){2000, 0, 0, .tr = 60}, "not known");
    assert_no_long_delay("extends: na1", (struct dials){2000, 0, 1000, .tr = 0}, "not known");
    assert_no_long_delay("{extends: na1, curves: null}", usual, "no long-delay curve");
}

TEST(a_profile_supplies_what_is_missing)
{
    struct dials dials = usual;
    dials.tr = 10;
    struct curve curve = curve_with(
        "{extends: na8, curves: {long_delay: {times: [1, 30], shapes: {i2t: {multiple: 6}}}}}",
        dials);
    assert_near(curve_time(&curve, EDGE_NOMINAL, 2000), 90, 0.001);
    dials.shape = 2;
    curve = curve_with(
        "{extends: na1, curves: {long_delay: {shapes: {i4t: {multiple: 1.5, exponent: 4}}}}}",
        dials);
    assert_near(curve_time(&curve, EDGE_NOMINAL, 3000), 0.625, 0.001);
}

TEST(a_mistake_in_a_curve_is_named_with_its_line)
{
    static const char *const cases[][2] = {
        {"long_delay: {tolerance: 0.1}", "tolerance is in percent"},
        {"long_delay: {pickup: [105, 130]}", "multiples of the setting"},
        {"long_delay: {shapes: {i3t: {multiple: 1.5, exponent: 3}}}", "i3t"},
        {"long_delay: {shapes: {it: {multiple: 1.5}}}", "exponent"},
        {"long_delay: {shapes: {i2t: {exponent: 0}}}", "exponent must be from"},
        {"short_delay: {ride_through: {0.1: 60}}", "in seconds"},
        {"neutral: {}", "neutral"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct error error;
        AUTO_FREE char *yaml = xasprintf("extends: na1\ncurves:\n  %s\n", cases[i][0]);
        assert_null(profile_parse("test", "test.yaml", yaml, strlen(yaml), &error));
        assert_non_null(strstr(error.message, "test.yaml:3: "));
        assert_non_null(strstr(error.message, cases[i][1]));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_long_delay_follows_the_makers_table),
        cmocka_unit_test(each_stage_takes_over_within_its_tolerance),
        cmocka_unit_test(a_curve_that_is_not_known_gives_the_reason),
        cmocka_unit_test(a_profile_supplies_what_is_missing),
        cmocka_unit_test(a_mistake_in_a_curve_is_named_with_its_line),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
