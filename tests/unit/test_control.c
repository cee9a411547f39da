/* The rules of commands that turn on exact times, on a fake clock, with one NA1 behind a wire that
 * takes 20 ms for everything. */
#include <stdlib.h>
#include <string.h>
#include <sys/timex.h>

#include "base/text.h"
#include "bus/roster.h"
#include "unit.h"

enum {
    STATUS = 0x0000,
    CURRENT = 0x0001,
    VOLTAGE = 0x0006,
    CLOCK = 0x0140,
    NEWEST_RECORD = 0x0200,
    CONTROL = 0x2800,
    OPEN_BIT = 1 << 5,
};

struct bench {
    struct config *config;
    struct timing timing;
    struct queue reports;
    struct roster roster;
    usec_t now;

    uint16_t registers[CONTROL + 1];
    unsigned writes[CONTROL + 1];
    uint16_t last_address, load;
    bool silent, mute_on_writes;
    uint8_t exception;       /* for a write, which is carried out all the same */
    usec_t travel, moves_at; /* of the mechanism */
    char outcomes[256];      /* of the results so far: "confirmed locked_out " */
};

/* Stands in for the C library's, as on a host with NTP. */
int adjtimex(struct timex *ntx)
{
    ntx->status = STA_PLL;
    return TIME_OK;
}

static void exchange(struct bench *bench, const struct request *request, struct reply *reply)
{
    bool lost = bench->silent || (request->write && bench->mute_on_writes);
    *reply = (struct reply){.sent = bench->now, .outcome = lost ? OUTCOME_TIMEOUT : OUTCOME_OK};
    if (bench->now >= bench->moves_at) {
        bench->registers[STATUS] = bench->registers[CONTROL] == 0x0100 ? OPEN_BIT : 0;
        bench->moves_at = NEVER;
    }
    bench->registers[CURRENT] = bench->registers[STATUS] & OPEN_BIT ? 0 : bench->load;
    reply->ended = bench->now += lost ? 200 * MSEC : 20 * MSEC;
    bench->last_address = request->address;
    if (!request->write) {
        memcpy(reply->values, &bench->registers[request->address], 2 * (size_t)request->count);
        return;
    }
    bench->writes[request->address]++;
    bench->registers[request->address] = request->value;
    if (request->address == CONTROL)
        bench->moves_at = MIN(bench->moves_at, bench->now + bench->travel);
    if (bench->exception) {
        reply->outcome = OUTCOME_EXCEPTION;
        reply->exception = bench->exception;
    }
}

static void take_reports(struct bench *bench)
{
    for (struct report *report; (report = queue_pop(&bench->reports)); report_destroy(report)) {
        if (report->kind != REPORT_RESULT)
            continue;
        const char *reason = json_text_at(report->result.payload, "reason");
        text_append(bench->outcomes, sizeof bench->outcomes, "%s ",
                    reason ? reason : json_text_at(report->result.payload, "status"));
    }
}

static void run(struct bench *bench, usec_t duration)
{
    for (usec_t end = bench->now + duration, until; bench->now < end; take_reports(bench)) {
        struct request request;
        struct reply reply;
        if (roster_next(&bench->roster, bench->now, &request, &until)) {
            exchange(bench, &request, &reply);
            roster_reply(&bench->roster, &request, &reply);
        } else {
            bench->now = CLAMP(until, bench->now + 1, end);
        }
    }
}

/* An open breaker that has been polled for a while. `keys` go into its config. */
static struct bench *bench_create(const char *keys)
{
    AUTO_FREE char *text =
        xasprintf("mqtt: {url: 'mqtt://localhost'}\n"
                  "buses: [{port: /dev/null, devices: [{name: b, model: na1, %s}]}]",
                  keys);
    struct error error;
    struct bench *bench = xcalloc(1, sizeof *bench);
    bench->config = config_parse("/nowhere/config.yaml", text, strlen(text), &error);
    bench->timing = timing_of(&bench->config->buses[0].line);
    bench->now = HOUR;
    bench->moves_at = NEVER;
    bench->load = 400;
    bench->registers[STATUS] = OPEN_BIT;
    bench->registers[0x0180] = bench->registers[0x0181] = 2000;
    bench->registers[VOLTAGE] = 2300;
    queue_init(&bench->reports);
    roster_init(&bench->roster, bench->config->buses, &bench->timing, &bench->reports, HOUR);
    run(bench, 10 * SECOND);
    return bench;
}

static void bench_finish(struct bench **bench)
{
    roster_finish(&(*bench)->roster);
    take_reports(*bench);
    queue_finish(&(*bench)->reports);
    config_destroy((*bench)->config);
    free(*bench);
}

#define BENCH(keys) CLEANUP(bench_finish) struct bench *bench = bench_create(keys)

static void log_a_trip(struct bench *bench)
{
    static const uint16_t record[] = {0x2612, 0x2110, 0x0005, 3, [8] = 900, [0x13] = 2};
    memcpy(&bench->registers[NEWEST_RECORD], record, sizeof record);
}

/* Sends a command, and lets `then` pass. */
static void issue(struct bench *bench, enum command command, usec_t then)
{
    roster_order(&bench->roster, order_create(bench->config->devices, command, bench->now),
                 bench->now);
    run(bench, then);
}

TEST(arming_lasts_ten_seconds)
{
    BENCH("allow: close, arm: close");
    issue(bench, COMMAND_ARM, 10100 * MSEC);
    issue(bench, COMMAND_CLOSE, SECOND);
    issue(bench, COMMAND_ARM, 9900 * MSEC);
    issue(bench, COMMAND_CLOSE, SECOND);
    assert_string_equal(bench->outcomes, "confirmed not_armed confirmed confirmed ");
    assert_int_equal(bench->writes[CONTROL], 1);
}

TEST(a_close_with_no_load_is_confirmed_after_a_look_for_a_trip)
{
    BENCH("allow: close");
    bench->load = 0;
    issue(bench, COMMAND_CLOSE, SECOND);
    assert_string_equal(bench->outcomes, "");
    run(bench, 500 * MSEC);
    assert_string_equal(bench->outcomes, "confirmed ");
}

TEST(the_spring_gets_five_seconds)
{
    BENCH("allow: [open, close]");
    issue(bench, COMMAND_CLOSE, SECOND);
    issue(bench, COMMAND_OPEN, 3700 * MSEC);
    issue(bench, COMMAND_CLOSE, 600 * MSEC);
    assert_int_equal(bench->writes[CONTROL], 2);
    issue(bench, COMMAND_CLOSE, SECOND);
    assert_string_equal(bench->outcomes, "confirmed confirmed too_soon confirmed ");
}

TEST(a_close_that_cannot_read_first_is_not_written_later)
{
    BENCH("allow: close");
    bench->silent = true;
    issue(bench, COMMAND_CLOSE, 2100 * MSEC);
    bench->silent = false;
    run(bench, MINUTE);
    assert_true(text_equal(bench->outcomes, "offline ") || text_equal(bench->outcomes, "expired "));
    assert_int_equal(bench->writes[CONTROL], 0);
}

TEST(a_close_that_the_wire_held_up_reads_the_trips_again)
{
    BENCH("allow: close");
    issue(bench, COMMAND_CLOSE, 0);
    do
        run(bench, 1);
    while (bench->last_address != NEWEST_RECORD);
    run(bench, 1);
    bench->now += 1200 * MSEC;
    log_a_trip(bench);
    run(bench, 10 * SECOND);
    assert_string_equal(bench->outcomes, "locked_out ");
    assert_int_equal(bench->writes[CONTROL], 0);
}

TEST(a_slow_mechanism_is_not_called_failed)
{
    BENCH("allow: [open, close]");
    bench->travel = 2800 * MSEC;
    issue(bench, COMMAND_CLOSE, 10 * SECOND);
    issue(bench, COMMAND_OPEN, 10 * SECOND);
    issue(bench, COMMAND_CLOSE, 2500 * MSEC);
    bench->silent = true;
    run(bench, 10 * SECOND);
    assert_string_equal(bench->outcomes, "confirmed confirmed unconfirmed ");
}

TEST(a_breaker_that_moves_in_spite_of_an_exception_is_confirmed)
{
    BENCH("allow: close");
    bench->exception = 4;
    bench->travel = 300 * MSEC;
    issue(bench, COMMAND_CLOSE, 10 * SECOND);
    bench->registers[STATUS] = OPEN_BIT;
    run(bench, 10 * SECOND);
    bench->exception = 5;
    bench->travel = 2 * SECOND;
    issue(bench, COMMAND_CLOSE, 10 * SECOND);
    assert_string_equal(bench->outcomes, "confirmed confirmed ");
    assert_int_equal(bench->writes[CONTROL], 2);
}

TEST(an_open_that_overtakes_a_close_waits_for_the_mechanism)
{
    BENCH("allow: [open, close]");
    bench->travel = 400 * MSEC;
    for (issue(bench, COMMAND_CLOSE, 0); !bench->writes[CONTROL];)
        run(bench, 1);
    issue(bench, COMMAND_OPEN, 900 * MSEC);
    assert_string_equal(bench->outcomes, "unconfirmed ");
    run(bench, 5 * SECOND);
    assert_string_equal(bench->outcomes, "unconfirmed confirmed ");
}

TEST(a_close_from_before_a_trip_does_not_follow_its_acknowledge)
{
    BENCH("allow: [open, close], log_interval: 100ms");
    issue(bench, COMMAND_CLOSE, 10 * SECOND);
    bench->travel = 1800 * MSEC;
    issue(bench, COMMAND_OPEN, 0);
    issue(bench, COMMAND_CLOSE, 100 * MSEC); /* waits behind the open */
    log_a_trip(bench);
    run(bench, 1400 * MSEC);
    issue(bench, COMMAND_ACKNOWLEDGE, 10 * SECOND);
    assert_string_equal(bench->outcomes, "confirmed locked_out confirmed confirmed ");
}

TEST(the_clock_is_set_daily_and_after_an_absence)
{
    BENCH("allow: clock, status_interval: 1min, interval: 1h, log_interval: 1h");
    run(bench, 23 * HOUR);
    assert_int_equal(bench->writes[CLOCK], 1);
    run(bench, 2 * HOUR);
    assert_int_equal(bench->writes[CLOCK], 2);
    bench->silent = true;
    run(bench, 5 * MINUTE);
    bench->silent = false;
    run(bench, HOUR);
    assert_int_equal(bench->writes[CLOCK + 2], 3);
}

TEST(a_breaker_that_ignores_the_clock_is_asked_ever_more_rarely)
{
    BENCH("allow: clock, status_interval: 1min, interval: 1h, log_interval: 1h");
    bench->mute_on_writes = true;
    run(bench, 32 * HOUR);
    assert_in_range(bench->writes[CLOCK], 5, 12);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(arming_lasts_ten_seconds),
        cmocka_unit_test(a_close_with_no_load_is_confirmed_after_a_look_for_a_trip),
        cmocka_unit_test(the_spring_gets_five_seconds),
        cmocka_unit_test(a_close_that_cannot_read_first_is_not_written_later),
        cmocka_unit_test(a_close_that_the_wire_held_up_reads_the_trips_again),
        cmocka_unit_test(a_slow_mechanism_is_not_called_failed),
        cmocka_unit_test(a_breaker_that_moves_in_spite_of_an_exception_is_confirmed),
        cmocka_unit_test(an_open_that_overtakes_a_close_waits_for_the_mechanism),
        cmocka_unit_test(a_close_from_before_a_trip_does_not_follow_its_acknowledge),
        cmocka_unit_test(the_clock_is_set_daily_and_after_an_absence),
        cmocka_unit_test(a_breaker_that_ignores_the_clock_is_asked_ever_more_rarely),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
