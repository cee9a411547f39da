/* Comparing two trip logs, and the time of a record. */
#include <string.h>

#include "devices/breaker/log_compare.h"
#include "unit.h"

enum {
    SLOTS = 8
};

/* A letter is a cause, newest first, under an unset clock. A capital has another duration. */
static struct trip_log log_of(const char *letters)
{
    struct trip_log log = {.count = SLOTS};
    for (size_t i = 0; i < SLOTS && letters[i]; i++)
        log.records[i] = (struct trip_record){.header[RECORD_CAUSE] = letters[i] & 0x1F,
                                              .duration = 1 + (letters[i] < 'a')};
    return log;
}

static size_t shift(const char *known, const char *fresh)
{
    struct trip_log before = log_of(known), after = log_of(fresh);
    return log_compare(&before, &after, true).new_count;
}

TEST(an_unchanged_log_has_no_news)
{
    assert_int_equal(shift("", ""), 0);
    assert_int_equal(shift("abc", "abc"), 0);
    assert_int_equal(shift("abcdefgh", "abcdefgh"), 0);
}

TEST(news_is_as_much_as_the_records_have_shifted)
{
    assert_int_equal(shift("", "a"), 1);
    assert_int_equal(shift("abc", "xyabc"), 2);
    assert_int_equal(shift("abcdefgh", "xabcdefg"), 1);
    assert_int_equal(shift("abcdefgh", "tuvwxyza"), 7);
}

TEST(identical_records_are_counted)
{
    assert_int_equal(shift("a", "aa"), 1);
    assert_int_equal(shift("aab", "aaaab"), 2);
    assert_int_equal(shift("ab", "abab"), 2);
    assert_int_equal(shift("aaaaaaaa", "Aaaaaaaa"), 1);
}

TEST(a_full_log_that_repeats_itself_exactly_shows_nothing)
{
    assert_int_equal(shift("aaaaaaaa", "aaaaaaaa"), 0);
    assert_int_equal(shift("abababab", "babababa"), 1);
}

TEST(logs_with_nothing_in_common_are_new_throughout)
{
    assert_int_equal(shift("abc", "stuvwxyz"), SLOTS);
    assert_int_equal(shift("", "stuvwxyz"), SLOTS);
    assert_int_equal(shift("abc", ""), 0);
    assert_int_equal(shift("abc", "a"), 1);
}

TEST(a_log_full_of_complete_new_records_cannot_be_a_blank_one)
{
    struct trip_log known = log_of("abc"), full = log_of("stuvwxyz"), shorter = log_of("stuvwxy");
    assert_true(log_compare(&known, &full, true).all_replaced);
    assert_false(log_compare(&known, &shorter, true).all_replaced);
    full.records[5].header[0] = 0xFFFF;
    assert_false(log_compare(&known, &full, true).all_replaced);
    full = log_of("stuvwxyz");
    full.records[7].duration = 0;
    assert_false(log_compare(&known, &full, true).all_replaced);
}

static void set_currents(struct trip_log *log, uint16_t newest, uint16_t second)
{
    for (size_t i = 0; i < RECORD_CURRENTS; i++) {
        log->records[0].currents[i] = (struct cell){newest, true};
        log->records[1].currents[i] = (struct cell){second, true};
    }
}

TEST(currents_show_a_shift_only_where_all_else_hides_it)
{
    struct trip_log known = log_of("ab"), fresh = known;
    set_currents(&known, 1200, 900);
    set_currents(&fresh, 1300, 900);
    assert_int_equal(log_compare(&known, &fresh, true).new_count, 0);

    known = fresh = log_of("aaaaaaaa");
    set_currents(&known, 1200, 900);
    set_currents(&fresh, 1300, 1200);
    assert_int_equal(log_compare(&known, &fresh, true).new_count, 1);
    set_currents(&fresh, 1400, 1300);
    assert_int_equal(log_compare(&known, &fresh, true).new_count, 2);
}

TEST(a_lone_record_with_other_details_is_new_though_it_has_the_same_time)
{
    struct trip_log known = log_of("a"), fresh = log_of("A");
    static const uint16_t time[] = {0x2612, 0x2110, 0x0905};
    memcpy(known.records[0].header, time, sizeof time);
    memcpy(fresh.records[0].header, time, sizeof time);
    set_currents(&known, 1200, 0);
    set_currents(&fresh, 1200, 0);
    assert_int_equal(log_compare(&known, &fresh, true).new_count, 0);
    set_currents(&fresh, 1300, 0);
    assert_int_equal(log_compare(&known, &fresh, true).new_count, 1);
}

TEST(a_stopped_clock_dates_no_record_behind_one_of_which_only_the_cause_is_known)
{
    struct trip_log known = log_of("bgb"), fresh = log_of("akcBGBGB");
    static const uint16_t time[] = {0x2601, 0x1001, 0x0640};
    for (size_t i = 0; i < SLOTS; i++) {
        memcpy(known.records[MIN(i, 2)].header, time, sizeof time);
        memcpy(fresh.records[i].header, time, sizeof time);
    }
    record_keep_header(&known.records[0], false);
    assert_in_range(log_compare(&known, &fresh, true).new_count, 7, SLOTS);
}

TEST(a_duration_that_is_written_late_or_reads_blank_is_no_new_record)
{
    struct trip_log whole = log_of("abcdefgh"), half = whole;
    half.records[0].duration = 0;
    struct log_change finished = log_compare(&half, &whole, true);
    struct log_change blanked = log_compare(&whole, &half, true);
    assert_true(finished.new_count == 0 && !finished.turned_blank);
    assert_true(blanked.new_count == 0 && blanked.turned_blank);
}

TEST(a_record_that_was_missed_between_known_ones_is_the_only_new_one)
{
    struct trip_log known = log_of("bac"), fresh = log_of("baac");
    struct log_change change = log_compare(&known, &fresh, true);
    assert_true(change.kind == LOG_IRREGULAR && change.new_count == 1 && change.is_new[1]);
}

TEST(a_log_known_only_by_its_head_is_matched_without_durations)
{
    struct trip_log known = log_of("a"), fresh = log_of("xAbc");
    known.count = 1;
    known.partial = true;
    known.records[0].duration = 0;
    assert_int_equal(log_compare(&known, &fresh, false).new_count, 1);
}

/* Every history of two kinds of record, split at every point. */
TEST(no_trip_is_invented_and_none_is_missed_while_the_log_has_room)
{
    for (unsigned length = 0; length <= 12; length++) {
        for (unsigned bits = 0; bits < 1U << length; bits++) {
            char history[16] = "";
            for (unsigned i = 0; i < length; i++)
                history[i] = bits >> i & 1 ? 'a' : 'b';
            for (unsigned news = 0; news <= length; news++) {
                size_t found = shift(history + news, history);
                assert_true(found <= news);
                assert_true(length >= SLOTS || found == news);
            }
        }
    }
}

TEST(a_push_drops_the_oldest_of_a_full_log)
{
    struct trip_log log = log_of("abcdefgh"), wanted = log_of("xabcdefg");
    log_push(&log, &wanted.records[0], SLOTS);
    assert_true(trip_log_equal(&log, &wanted));
}

TEST(the_first_distinct_record_is_the_first_with_another_header)
{
    struct trip_log two = log_of("aAb"), all = log_of("aaaaaaaa");
    assert_int_equal(log_first_distinct(&two), 2);
    assert_int_equal(log_first_distinct(&all), SLOTS);
}

TEST(a_clock_stands_if_two_records_bear_one_time)
{
    struct trip_log one = log_of("a"), two = log_of("ab");
    assert_false(log_clock_stands(&one));
    assert_true(log_clock_stands(&two));
    two.records[0].header[2] = 0x0001;
    assert_false(log_clock_stands(&two));
}

static void assert_time(uint16_t year_month, uint16_t day_hour, uint16_t rest, const char *text)
{
    struct timestamp time =
        trip_record_time(&(struct trip_record){.header = {year_month, day_hour, rest, 1}});
    assert_string_equal(time.text, text);
}

TEST(a_time_is_bcd_and_a_real_date_or_nothing)
{
    assert_time(0x2612, 0x2110, 0x0905, "2026-12-21T10:09:05");
    assert_time(0x2802, 0x2923, 0x5959, "2028-02-29T23:59:59");
    assert_time(0x2702, 0x2900, 0x0000, "");
    assert_time(0x260A, 0x0100, 0x0000, "");
    assert_time(0x2612, 0x2124, 0x0000, "");
    assert_time(0x0000, 0x0000, 0x0000, "");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_unchanged_log_has_no_news),
        cmocka_unit_test(news_is_as_much_as_the_records_have_shifted),
        cmocka_unit_test(identical_records_are_counted),
        cmocka_unit_test(a_full_log_that_repeats_itself_exactly_shows_nothing),
        cmocka_unit_test(logs_with_nothing_in_common_are_new_throughout),
        cmocka_unit_test(a_log_full_of_complete_new_records_cannot_be_a_blank_one),
        cmocka_unit_test(currents_show_a_shift_only_where_all_else_hides_it),
        cmocka_unit_test(a_lone_record_with_other_details_is_new_though_it_has_the_same_time),
        cmocka_unit_test(
            a_stopped_clock_dates_no_record_behind_one_of_which_only_the_cause_is_known),
        cmocka_unit_test(a_duration_that_is_written_late_or_reads_blank_is_no_new_record),
        cmocka_unit_test(a_record_that_was_missed_between_known_ones_is_the_only_new_one),
        cmocka_unit_test(a_log_known_only_by_its_head_is_matched_without_durations),
        cmocka_unit_test(no_trip_is_invented_and_none_is_missed_while_the_log_has_room),
        cmocka_unit_test(a_push_drops_the_oldest_of_a_full_log),
        cmocka_unit_test(the_first_distinct_record_is_the_first_with_another_header),
        cmocka_unit_test(a_clock_stands_if_two_records_bear_one_time),
        cmocka_unit_test(a_time_is_bcd_and_a_real_date_or_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
