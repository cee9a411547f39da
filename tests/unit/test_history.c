/* The history's logic, in simulated time, and its file. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "history/archive.h"
#include "history/dates.h"
#include "history/estimate.h"
#include "history/integrator.h"
#include "history/query.h"
#include "unit.h"

#define MIDNIGHT (INT64_C(1767225600) * SECOND) /* 2026-01-01, UTC */
#define BERLIN "CET-1CEST,M3.5.0,M10.5.0/3"

static void set_zone(const char *zone)
{
    setenv("TZ", zone, 1);
    tzset();
}

struct outcome {
    struct summary sum, last;
    int count;
};

static void keep_period(void *context, const struct summary *period)
{
    struct outcome *outcome = context;
    assert_true(outcome->count++ == 0 || period->start == outcome->last.end);
    outcome->last = *period;
    summary_add(&outcome->sum, period);
}

static struct reading power_reading(double power)
{
    struct reading reading = {.counters = {NAN, NAN}};
    for (enum quantity_id id = 0; id < QUANTITY_COUNT; id++)
        reading.values[id] = (struct spread){power, power, power, 0};
    return reading;
}

static const struct timetable quarters = {15 * MINUTE, MIDNIGHT};

static struct integrator start_integrator(enum energy_source source, struct outcome *outcome)
{
    struct integrator integrator = {source, 10 * SECOND, keep_period, .context = outcome};
    set_zone("UTC");
    *outcome = (struct outcome){.sum = summary_empty(0, 0)};
    integrator_start(&integrator, &quarters, 0);
    return integrator;
}

/* A plant with solar panels, and a machine that starts and stops at random. Readings come unevenly,
 * in whole kW. */
TEST(a_day_is_within_half_a_percent_of_its_integral)
{
    for (long seed = 1; seed <= 5; seed++) {
        struct outcome outcome;
        struct integrator integrator = start_integrator(ENERGY_FROM_POWER, &outcome);
        double truth[2] = {0}, counted[2] = {0}, energy[2], machine = 0;
        srand48(seed);
        for (int second = 0, next = 0; second < 86400 + 15; second++) {
            machine = drand48() < 1.0 / 120 ? 150 - machine : machine;
            double power = 200 + machine - 700 * exp(-pow((second - 43200) / 10000.0, 2));
            truth[power < 0] += fabs(power) / 3600;
            if (second < next)
                continue;
            next = second + 8 + (int)(5 * drand48());
            struct reading reading = power_reading(round(power));
            integrator_add(&integrator, &quarters, &reading, second * SECOND, energy);
            counted[0] += energy[0];
            counted[1] += energy[1];
        }
        assert_int_equal(outcome.count, 96);
        assert_int_equal(outcome.sum.seen, DAY);
        for (int way = 0; way < 2; way++) {
            assert_float_equal(counted[way] / truth[way], 1, 0.005);
            assert_float_equal(outcome.sum.energy[way] / truth[way], 1, 0.005);
        }
    }
}

TEST(unknown_readings_and_pauses_add_nothing)
{
    static const struct {
        int second;
        double power;
    } readings[] = {{0, 360}, {10, 360}, {20, NAN}, {30, 360}, {40, 360}, {200, 360}, {210, 360}};
    struct outcome outcome;
    struct integrator integrator = start_integrator(ENERGY_FROM_POWER, &outcome);
    for (size_t i = 0; i < COUNT_OF(readings); i++) {
        struct reading reading = power_reading(readings[i].power);
        integrator_add(&integrator, &quarters, &reading, readings[i].second * SECOND,
                       (double[2]){0});
    }
    integrator_tick(&integrator, &quarters, 30 * MINUTE);
    assert_int_equal(outcome.count, 2);
    assert_int_equal(outcome.sum.seen, 30 * SECOND);
    assert_float_equal(outcome.sum.energy[DIRECTION_IMPORT], 3, 1e-6);
    assert_true(isnan(outcome.last.energy[DIRECTION_IMPORT]));
}

TEST(a_meters_own_counter_is_used_and_its_reset_is_no_energy)
{
    static const double counts[] = {500, 501, 503, 0, 4};
    struct outcome outcome;
    struct integrator integrator = start_integrator(ENERGY_FROM_COUNTERS, &outcome);
    for (int i = 0; i < (int)COUNT_OF(counts); i++) {
        struct reading reading = power_reading(1);
        reading.counters[DIRECTION_IMPORT] = counts[i];
        integrator_add(&integrator, &quarters, &reading, i * 10 * SECOND, (double[2]){0});
    }
    assert_float_equal(integrator.open.energy[DIRECTION_IMPORT], 7, 1e-6);
    assert_false(integrator.open.estimated);
}

/* 36 kW is 0.1 kWh in 10 s. */
TEST(a_meters_counter_fills_a_gap_unless_no_load_could_have_made_its_step)
{
    static const struct {
        int second;
        double count, total;
        bool estimated;
    } readings[] = {
        {0, 500, NAN, false},      {10, 500.1, 0.1, false},  {20, NAN, 0.1, false},
        {30, 500.3, 0.3, false},   {300, 503, 3, false},     {7500, 575, 75, true},
        {7510, 575.1, 75.1, true}, {9000, 900, 75.1, false}, {9010, 900.1, 75.2, false},
        {9600, 2, 75.2, false},
    };
    struct outcome outcome;
    struct integrator integrator = start_integrator(ENERGY_FROM_COUNTERS, &outcome);
    for (size_t i = 0; i < COUNT_OF(readings); i++) {
        struct reading reading = power_reading(36);
        reading.counters[DIRECTION_IMPORT] = readings[i].count;
        integrator_add(&integrator, &quarters, &reading, readings[i].second * SECOND,
                       (double[2]){0});
        struct summary sum = outcome.sum;
        summary_add(&sum, &integrator.open);
        if (i > 0)
            assert_true(fabs(sum.energy[DIRECTION_IMPORT] - readings[i].total) < 1e-6);
        assert_int_equal(integrator.open.estimated, readings[i].estimated);
    }
}

/* Saves take time, fail before or after they reach the disk, and are cut short by power cuts. */
TEST(an_estimate_never_falls_and_never_gains)
{
    struct estimate estimate = {0};
    struct saved_count disk = {0}, under_way = {0};
    double published = 0, truth = 0, power = 0;
    int saving = 0, shown = 0;
    srand48(1);
    for (usec_t now = SECOND; now < 20 * DAY; now += 10 * SECOND) {
        power = drand48() < 0.01 ? fmax(900 * drand48() - 200, 0) : power;
        truth += power / 360;
        estimate_add(&estimate, power / 360, power);
        double value = estimate_publish(&estimate, now);
        assert_false(value < published || value > truth + 1e-6);
        published = isnan(value) ? published : value;
        shown += !isnan(value);
        if (saving && drand48() < 0.7) {
            double luck = drand48();
            disk = luck > 0.05 ? under_way : disk;
            if (luck > 0.1)
                estimate_saved(&estimate);
            saving = 0;
        } else if (!saving && (estimate_needs_save(&estimate, 10 * SECOND) || drand48() < 0.03)) {
            under_way = estimate_begin_save(&estimate, 10 * SECOND, true);
            saving = 1;
        }
        if (drand48() < 0.0002) {
            estimate = (struct estimate){0};
            estimate_restore(&estimate, saving && drand48() < 0.5 ? (disk = under_way) : disk);
            saving = 0;
        }
    }
    assert_true(shown > 0.9 * 20 * 8640 && published > 0.97 * truth);
}

static enum clock_trust trust_at(struct dating *dating, usec_t now, usec_t offset, bool ntp)
{
    dating_update(dating, (struct clock_reading){now, now + offset, ntp}, 15 * MINUTE);
    return dating->trust;
}

static struct dating boot(usec_t offset, struct clock_record record)
{
    struct dating dating;
    dating_init(&dating, (struct clock_reading){20 * SECOND, 20 * SECOND + offset, false});
    dating_restore(&dating, record);
    return dating;
}

TEST(a_clock_without_ntp_is_believed_unless_it_is_behind)
{
    struct dating dating = boot(0, (struct clock_record){0});
    assert_int_equal(trust_at(&dating, 2 * DAY, 0, false), TRUST_NONE);
    assert_int_equal(trust_at(&dating, 3 * DAY, MIDNIGHT, false), TRUST_ASSUMED);
    assert_int_equal(trust_at(&dating, 4 * DAY, MIDNIGHT + 400 * DAY, false), TRUST_ASSUMED);
    assert_int_equal(trust_at(&dating, 5 * DAY, MIDNIGHT - 9 * DAY, false), TRUST_NONE);
    assert_int_equal(trust_at(&dating, 5 * DAY + 1, MIDNIGHT, false), TRUST_ASSUMED);

    dating = boot(MIDNIGHT, (struct clock_record){.last_end = MIDNIGHT + HOUR});
    assert_int_equal(trust_at(&dating, 30 * MINUTE, MIDNIGHT, false), TRUST_NONE);
    assert_int_equal(trust_at(&dating, HOUR, MIDNIGHT, false), TRUST_ASSUMED);
}

TEST(where_there_was_ntp_a_new_boot_waits_for_it_and_a_restart_does_not)
{
    const struct clock_record record = {.last_end = MIDNIGHT, .proven_offset = MIDNIGHT - 9 * DAY};
    struct dating dating = boot(MIDNIGHT, record);
    assert_int_equal(trust_at(&dating, 23 * HOUR, MIDNIGHT, false), TRUST_PENDING);
    assert_int_equal(trust_at(&dating, 25 * HOUR, MIDNIGHT, false), TRUST_ASSUMED);
    struct clock_news news = dating_update(
        &dating, (struct clock_reading){26 * HOUR, MIDNIGHT + 29 * HOUR, true}, 15 * MINUTE);
    assert_true(news.jumped && news.correction.by == 3 * HOUR);
    assert_int_equal(news.correction.span.start, MIDNIGHT);
    assert_int_equal(trust_at(&dating, 9 * DAY, MIDNIGHT + 3 * HOUR, false), TRUST_PROVEN);

    dating = boot(record.proven_offset, record);
    assert_int_equal(trust_at(&dating, 10 * DAY, record.proven_offset, false), TRUST_PROVEN);
}

TEST(ntp_corrects_an_earlier_run_only_if_that_had_the_same_clock)
{
    const struct clock_reading ntp = {2 * HOUR, MIDNIGHT + 9 * DAY, true};
    for (usec_t off_for = 0; off_for <= HOUR; off_for += HOUR) {
        struct dating dating = boot(MIDNIGHT, (struct clock_record){0});
        assert_int_equal(trust_at(&dating, 30 * MINUTE, MIDNIGHT, false), TRUST_ASSUMED);
        struct clock_record record = dating.record;
        dating_init(&dating, (struct clock_reading){HOUR, MIDNIGHT + HOUR + off_for, false});
        dating_restore(&dating, record);
        assert_int_equal(trust_at(&dating, HOUR, MIDNIGHT + off_for, false), TRUST_ASSUMED);
        assert_int_equal(dating_update(&dating, ntp, 15 * MINUTE).correction.span.start,
                         off_for ? MIDNIGHT + 2 * HOUR : MIDNIGHT);
    }
}

TEST(days_begin_where_midnight_is_skipped_and_hours_follow_a_half_hour_zone)
{
    set_zone("<-04>4<-03>,M9.1.6/24,M4.1.6/24");
    struct span day = calendar_day(calendar_date(2026, 9, 6) + HOUR);
    assert_string_equal(calendar_format(day.start).text, "2026-09-06 01:00:00");
    assert_int_equal(day.end - day.start, 23 * HOUR);
    assert_int_equal(calendar_date(2026, 4, 5) - calendar_date(2026, 4, 4), 25 * HOUR);
    set_zone("IST-5:30");
    assert_int_equal(calendar_period(MIDNIGHT, HOUR).start, MIDNIGHT - 30 * MINUTE);
}

TEST(dates_are_read_as_people_type_them_or_refused)
{
    static const char day[] = "2026-03-24 00:00:00", time[] = "2026-03-24 14:30:00";
    static const char *const cases[][2] = {
        {"2026-03-24", day},
        {" 2026/3/24 ", day},
        {"20260324", day},
        {"24.03.2026", day},
        {"3/24/2026", day},
        {"24-Mar-2026", day},
        {"Tuesday, March 24th, 2026", day},
        {"2026\u5E743\u670824\u65E5", day},
        {"2026-03-24 14:30", time},
        {"24 mar 2026 2:30 PM", time},
        {"2026-03-24T13:30:00.000Z", time},
        {"2026-03-24T08:30-0500", time},
        {"Sept 2026", "2026-09-01 00:00:00"},
        {"04/04/2026", "2026-04-04 00:00:00"},
        {"Yesterday", "2025-12-31 00:00:00"},
        {"today 12:05 am", "2026-01-01 00:05:00"},
        {"01.02.2026", "ambiguous: write 2026-02-01 or 2026-01-02"},
        {"24/03/26", "four digits"},
        {"2026-02-29", "not a day of the calendar"},
        {"13/13/2026", "not a day of the calendar"},
        {"2026-03-29 02:30", "skipped"},
        {"2026-10-25 02:30", "ambiguous"},
        {"2026-03-24 25:00", "not a date and time"},
        {"1969", "not in the years"},
        {"soon", "not a date"},
        {":", "not a date"},
    };
    set_zone(BERLIN);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct span span;
        struct error error;
        if (date_parse(cases[i][0], MIDNIGHT, &span, &error))
            assert_string_equal(calendar_format(span.start).text, cases[i][1]);
        else if (!strstr(error.message, cases[i][1]))
            fail_msg("%s", error.message);
    }
}

TEST(a_name_keeps_its_history_and_a_new_name_takes_over_a_vacated_place)
{
    struct key_list known = {0}, present = {0};
    key_list_add(&known, "a", "/bus", 1);
    key_list_add(&known, "b", "/bus", 2);
    key_list_add(&known, "c", "/bus", 3);
    key_list_add(&present, "a", "/bus", 2);
    key_list_add(&present, "new", "/bus", 1);
    key_list_add(&present, "renamed", "/bus", 3);
    AUTO_FREE size_t *ids = key_list_follow(&known, &present);
    assert_memory_equal(ids, ((size_t[]){0, 3, 2}), 3 * sizeof *ids);
    assert_string_equal(known.keys[2].name, "renamed");
    key_list_finish(&known);
    key_list_finish(&present);
}

static void store_hours(struct archive *archive, usec_t first, int count, usec_t keep, bool proven)
{
    struct entry_list list = {0};
    for (int i = 0; i < count; i++) {
        struct summary hour = summary_empty(first + i * HOUR, first + (i + 1) * HOUR);
        hour.energy[DIRECTION_IMPORT] = 1;
        entry_list_add(&list, (struct entry){.device = xstrdup("a"), .summary = hour});
    }
    archive_add(archive, &list);
    assert_true(archive_store(archive, (struct clock_record){0}));
    while (archive_tidy(archive, keep, proven ? first + count * HOUR : 0))
        ;
}

static void add_energy(void *sum, const char *device, const struct summary *row)
{
    (void)device;
    *(int *)sum += (int)row->energy[DIRECTION_IMPORT];
}

static int stored_energy(struct archive *archive)
{
    int sum = 0;
    struct query query = {.by = BY_MONTH, .span = {QUERY_FIRST, QUERY_LAST}};
    while (!query_is_done(&query))
        assert_int_equal(query_step(archive_database(archive), &query, add_energy, &sum),
                         SQLITE_OK);
    return sum;
}

TEST(the_file_takes_each_hour_once_and_a_wrong_clock_does_not_empty_it)
{
    char directory[] = "/tmp/history-test-XXXXXX";
    struct archive *archive = archive_create(mkdtemp(directory));
    set_zone(BERLIN);
    store_hours(archive, MIDNIGHT, 240, 30 * DAY, false);
    store_hours(archive, MIDNIGHT + 30 * MINUTE, 5, 30 * DAY, false);
    assert_int_equal(stored_energy(archive), 240);
    assert_int_equal(sql_number(archive_database(archive), "SELECT count(*) FROM days"), 10);

    /* A late row, and then another time zone: the days that were added up must not be used. */
    store_hours(archive, MIDNIGHT - HOUR, 1, 30 * DAY, false);
    set_zone("IST-5:30");
    assert_int_equal(stored_energy(archive), 241);

    store_hours(archive, MIDNIGHT + 4000 * DAY, 1, 30 * DAY, false);
    assert_in_range(stored_energy(archive), 220, 242);
    /* Nor does a right clock, which finds that the last row is from the wrong one. */
    while (archive_tidy(archive, 30 * DAY, MIDNIGHT + 11 * DAY))
        ;
    assert_in_range(stored_energy(archive), 220, 242);
    store_hours(archive, MIDNIGHT + 35 * DAY, 1, 30 * DAY, true);
    assert_in_range(stored_energy(archive), 120, 146);

    archive_destroy(archive);
    AUTO_FREE char *path = xasprintf("%s/history.db", directory);
    assert_true(unlink(path) == 0 && rmdir(directory) == 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_day_is_within_half_a_percent_of_its_integral),
        cmocka_unit_test(unknown_readings_and_pauses_add_nothing),
        cmocka_unit_test(a_meters_own_counter_is_used_and_its_reset_is_no_energy),
        cmocka_unit_test(a_meters_counter_fills_a_gap_unless_no_load_could_have_made_its_step),
        cmocka_unit_test(an_estimate_never_falls_and_never_gains),
        cmocka_unit_test(a_clock_without_ntp_is_believed_unless_it_is_behind),
        cmocka_unit_test(where_there_was_ntp_a_new_boot_waits_for_it_and_a_restart_does_not),
        cmocka_unit_test(ntp_corrects_an_earlier_run_only_if_that_had_the_same_clock),
        cmocka_unit_test(days_begin_where_midnight_is_skipped_and_hours_follow_a_half_hour_zone),
        cmocka_unit_test(dates_are_read_as_people_type_them_or_refused),
        cmocka_unit_test(a_name_keeps_its_history_and_a_new_name_takes_over_a_vacated_place),
        cmocka_unit_test(the_file_takes_each_hour_once_and_a_wrong_clock_does_not_empty_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
