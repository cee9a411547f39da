/* The stall guard, against a broker that sends a backlog one window at a time. */
#include "outputs/mqtt/client.h"
#include "outputs/mqtt/stall.h"
#include "unit.h"

#define STEP (10 * MSEC)
#define START MINUTE

enum {
    STEPS = 3000
};

struct link {
    int delay; /* on the way down, in steps */
    int bunch; /* what goes up reaches the broker together, every so many steps */
    int window;
};

/* Returns the age of the oldest message that passed for a fresh one. */
static usec_t drain(struct link link, int backlog_step, int backlog)
{
    struct stall_guard guard = {0};
    int messages_at[2 * STEPS] = {0}, acknowledged = 0, in_flight = 0;
    usec_t answer_at[2 * STEPS] = {0}, probe_at = START, probe = 0, oldest = 0;
    stall_assume_prompt(&guard, START);
    for (int step = 0; step < STEPS; step++) {
        usec_t now = START + step * STEP;
        usec_t wanted_at =
            answer_at[step] ? stall_probe_answered(&guard, answer_at[step], now, false) : NEVER;
        probe_at = MIN(probe_at, wanted_at);
        if (messages_at[step] && stall_wants_probe_behind_message(&guard))
            probe_at = now + STEP;
        for (int i = 0; i < messages_at[step]; i++, acknowledged++)
            if (stall_message(&guard, now) < MQTT_STALL_TIME)
                oldest = (step - backlog_step) * STEP;
        if (now >= probe_at) {
            probe = now;
            probe_at = now + PROBE_INTERVAL;
        }
        if (step % link.bunch != 0)
            continue;
        /* The broker answers a probe before it refills the window. */
        answer_at[step + link.delay] = probe;
        in_flight -= acknowledged;
        probe = acknowledged = 0;
        for (; step >= backlog_step && backlog > 0 && in_flight < link.window; backlog--) {
            in_flight++;
            messages_at[step + link.delay]++;
        }
    }
    return oldest;
}

TEST(no_message_deep_in_a_backlog_passes_for_fresh)
{
    for (int delay = 5; delay <= 120; delay += 5)
        for (int bunch = 1; bunch <= 60; bunch += 3)
            for (int window = 1; window <= 20; window += 19) {
                usec_t oldest = drain((struct link){delay, bunch, window},
                                      (300 + delay) / bunch * bunch, 100000);
                if (oldest > MQTT_STALL_TIME + PROBE_INTERVAL)
                    fail_msg("delay %d, bunch %d, window %d: %.1f s", delay, bunch, window,
                             to_seconds(oldest));
            }
}

TEST(one_message_on_a_distant_link_is_fresh)
{
    for (int delay = 5; delay <= 120; delay += 5)
        assert_int_equal(drain((struct link){delay, 1, 20}, 500, 1), delay * STEP);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_message_deep_in_a_backlog_passes_for_fresh),
        cmocka_unit_test(one_message_on_a_distant_link_is_fresh),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
