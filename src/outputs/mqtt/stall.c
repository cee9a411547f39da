#include "outputs/mqtt/stall.h"

#include "outputs/mqtt/client.h"

#define REPROBE_TIME (100 * MSEC)

/* A longer stall leaves a longer backlog. */
#define SHORTEST_RECOVERY (5 * SECOND)
#define LONGEST_RECOVERY (10 * SECOND)

/* A stream of messages that goes on for longer is the site's normal traffic. */
#define LONGEST_DRAIN (10 * MINUTE)

static void restart_recovery(struct stall_guard *guard, usec_t now)
{
    guard->recovered_at = guard->drained_at = now + guard->recovery_time;
}

static void check_for_stall(struct stall_guard *guard, usec_t proven_until, usec_t now)
{
    usec_t overdue = now - proven_until;
    if (overdue < MQTT_STALL_TIME)
        return;
    usec_t least = now < guard->drained_at ? guard->recovery_time : SHORTEST_RECOVERY;
    guard->recovery_time = CLAMP(overdue, least, LONGEST_RECOVERY);
    restart_recovery(guard, now);
}

void stall_assume_prompt(struct stall_guard *guard, usec_t now)
{
    guard->answered_until = guard->prompt_until = now;
}

void stall_connected(struct stall_guard *guard, usec_t now)
{
    check_for_stall(guard, guard->prompt_until, now);
    stall_assume_prompt(guard, now);
}

usec_t stall_probe_answered(struct stall_guard *guard, usec_t sent_at, usec_t answered_at,
                            bool slow)
{
    /* On a distant link, one message leaves the queue in doubt for two round trips. That is no
     * stall unless another message comes meanwhile, and stall_message sees to that. */
    bool is_recovering = answered_at < guard->drained_at;
    check_for_stall(guard, is_recovering ? guard->prompt_until : guard->answered_until,
                    answered_at);
    if (slow && answered_at < guard->drained_at)
        restart_recovery(guard, answered_at);
    guard->answered_until = MAX(guard->answered_until, sent_at + PROBE_INTERVAL);
    if (sent_at <= guard->last_message)
        return answered_at + REPROBE_TIME;
    if (guard->acknowledged_at == NEVER) {
        guard->acknowledged_at = answered_at;
        return answered_at;
    }
    if (sent_at >= guard->acknowledged_at)
        guard->prompt_until = MAX(guard->prompt_until, sent_at + PROBE_INTERVAL);
    return NEVER;
}

bool stall_wants_probe_behind_message(const struct stall_guard *guard)
{
    return guard->acknowledged_at != NEVER;
}

usec_t stall_message(struct stall_guard *guard, usec_t received)
{
    check_for_stall(guard, guard->prompt_until, received);
    guard->last_message = received;
    guard->acknowledged_at = NEVER;
    if (received >= guard->drained_at)
        return MAX(received - guard->answered_until, 0);
    guard->drained_at =
        CLAMP(received + MQTT_QUIET_TIME, guard->drained_at, guard->recovered_at + LONGEST_DRAIN);
    return MAX(received - guard->answered_until, MQTT_STALL_TIME);
}
