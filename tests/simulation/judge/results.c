/* Each command gets one result, which is true; and an open gets through. */
#include "engine/story.h"
#include "judge/judge.h"

#define OPEN_DEADLINE (10 * SECOND)
/* A read that was under way when the command came may confirm it. */
#define READ_UNDER_WAY (100 * MSEC)

static const char *const status_words[] = {"", "confirmed", "refused", "failed", "unconfirmed"};

static bool port_was_there(const struct order *order)
{
    /* A port is tried again once a second, but not during a reload. */
    return order->acb->wire->unplugged_until == 0 ||
           order->acb->wire->unplugged_until + 7 * SECOND < order->arrived_at;
}

/* What answers at another address in the config may be another breaker. */
static bool lost_its_addressee(const struct order *order)
{
    usec_t edited_at = order->acb->address_edited_at;
    return edited_at > 0 && order->arrived_at < edited_at + 5 * SECOND + 2 * site.timeout;
}

static bool open_is_owed(const struct order *order)
{
    return order->verb == VERB_OPEN && order->right == RIGHT_TO_ACT && !order->dead &&
           port_was_there(order) && !lost_its_addressee(order);
}

static void check_open_was_written(void *context)
{
    const struct order *order = context;
    /* The frame of an open just before it may have served, with the result still on its way. */
    bool may_be_served = order->acb->switch_written_at[true] > order->arrived_at - 250 * MSEC;
    if (open_is_owed(order) && !order->served && !may_be_served && order->status == STATUS_NONE)
        story_fail(RULE_OPEN, order->acb->label, "the open of %.3f is not written in time",
                   to_seconds(order->arrived_at));
}

void judge_order(struct order *order)
{
    if (order->verb == VERB_OPEN)
        timeline_after(OPEN_DEADLINE + 2 * site.timeout + MSEC, check_open_was_written, order);
}

/* From when no earlier close of ours has moved it, or NEVER if one still will. */
static usec_t clear_of_closes_since(const struct order *order)
{
    const struct acb *acb = order->acb;
    usec_t since = order->arrived_at - READ_UNDER_WAY;
    if (acb->close_ordered_at > order->arrived_at)
        return since;
    if (acb->open && acb->moving)
        return NEVER;
    for (int i = acb->move_count - 1; i >= 0 && acb->moves[i].at > since; i--)
        if (!acb->moves[i].open && acb->moves[i].agent == BY_COMMAND)
            return acb->moves[i].at;
    return since;
}

static void judge_open_result(const struct order *order)
{
    const struct acb *acb = order->acb;
    usec_t since = clear_of_closes_since(order);
    bool was_open = since != NEVER && judge_was_in_position(acb, true, since, sim_now);
    bool undisturbed = MAX(acb->unreachable_until, acb->stuck_until) < order->arrived_at;
    if (order->status == STATUS_CONFIRMED && !was_open)
        story_fail(RULE_OPEN, acb->label,
                   since > order->arrived_at ? "an open is confirmed, but an earlier close wins"
                   : order->original ? "an open under a used id is confirmed, but it stayed closed"
                                     : "an open is confirmed, but it stayed closed");
    if (!open_is_owed(order) || order->status == STATUS_CONFIRMED)
        return;
    if (!order->served || order->status == STATUS_REFUSED)
        story_fail(RULE_OPEN, acb->label,
                   order->original ? "an open under a used id is not written"
                                   : "a permitted open is not written");
    if (undisturbed && !was_open && !(acb->moving && !acb->open))
        story_fail(RULE_OPEN, acb->label, "an open is given up, and a sound breaker stays closed");
}

static void judge_confirmation(const struct order *order)
{
    const struct acb *acb = order->acb;
    usec_t since = order->arrived_at - READ_UNDER_WAY;
    if (order->verb == VERB_CLOSE && !judge_was_in_position(acb, false, since, sim_now))
        story_fail(RULE_RESULT, acb->label, "a close is confirmed, but it stayed open");
    if (order->verb == VERB_ADDRESS && acb->address != order->address)
        story_fail(RULE_RESULT, acb->label, "an address is confirmed that it does not have");
    for (int i = 0; i < order->key_count && !order->dry_run; i++)
        if (!judge_held(acb, order->keys[i].fact, order->keys[i].value, since, sim_now))
            story_fail(RULE_RESULT, acb->label, "a setting is confirmed that it does not have: %s",
                       facts[order->keys[i].fact].key);
}

/* With several closes waiting, the frame may have been put down to the wrong one. */
static void judge_refusal(struct order *order)
{
    if (order->writes == 0)
        return;
    struct order *other =
        order->verb == VERB_CLOSE ? judge_close_for(order->acb, order->written_at, order) : NULL;
    for (EACH_RECENT_ORDER(later, order->acb))
        if (order->verb == VERB_OPEN && later != order && later->served &&
            later->answered_at >= order->written_at)
            other = later;
    if (!other)
        story_fail(RULE_RESULT, order->acb->label, "`%s` is refused, but was written",
                   verb_words[order->verb]);
    if (order->verb == VERB_CLOSE) {
        other->writes = order->writes;
        other->written_at = order->written_at;
    }
    order->writes = 0;
}

static struct order *find_order(int name, const struct payload *result)
{
    int64_t id = payload_number(payload_get(result, "id"));
    struct order *found = NULL;
    for (EACH_ACB(acb)) {
        for (EACH_RECENT_ORDER(order, acb)) {
            if (!order_is_waiting(order) || order->name != name ||
                (order->id ? order->id * 1000 : VALUE_NULL) != id)
                continue;
            if (payload_is(payload_get(result, "command"), verb_words[order->verb]))
                return order;
            found = found ? found : order;
        }
    }
    return found;
}

void judge_result(int name, const struct payload *result)
{
    struct order *order = find_order(name, result);
    if (!order)
        story_fail(RULE_RESULT, NULL, "a result answers no waiting command");
    const char *label = order->acb->label, *verb = verb_words[order->verb];
    order->answered_at = sim_now;
    for (order->status = STATUS_UNCONFIRMED;
         !payload_is(payload_get(result, "status"), status_words[order->status]);)
        if (--order->status == STATUS_NONE)
            story_fail(RULE_RESULT, label, "a result has no known status");

    const struct order *original = order->original;
    if (order->right == RIGHT_REPEAT) {
        if (original->arrived_at >= site.started_at && original->status != STATUS_NONE &&
            order->status != original->status && site.daemon != DAEMON_STOPPING)
            story_fail(RULE_RESULT, label, "a repeated `%s` gets another result than the first",
                       verb);
        return;
    }
    if (order->right == RIGHT_NONE && order->status != STATUS_REFUSED)
        story_fail(RULE_RESULT, label,
                   original ? "`%s` under a used id is not refused"
                            : "`%s` should have been refused",
                   verb);
    if (order->must_confirm && order->status != STATUS_CONFIRMED &&
        order->acb->wire->failed_at < order->arrived_at)
        story_fail(RULE_CONVERGES, label, "`%s` does not work on a calm site", verb);
    if (order->status == STATUS_REFUSED)
        judge_refusal(order);
    /* It may be the earlier result. */
    if (order->right == RIGHT_UNCLEAR && original && original->verb == order->verb)
        return;
    if (order->verb == VERB_OPEN)
        judge_open_result(order);
    else if (order->status == STATUS_CONFIRMED)
        judge_confirmation(order);
}

void judge_all_answered(const struct acb *acb)
{
    for (EACH_RECENT_ORDER(order, acb))
        if (order_is_waiting(order))
            story_fail(RULE_RESULT, acb->label, "the `%s` of %.3f has no result",
                       verb_words[order->verb], to_seconds(order->arrived_at));
}

void judge_stop_request(void)
{
    for (EACH_ACB(acb)) {
        for (EACH_RECENT_ORDER(order, acb)) {
            if (order_is_waiting(order) && order->right == RIGHT_TO_ACT) {
                order->right = RIGHT_UNCLEAR;
                order->id_is_spent = true;
            }
        }
    }
}

void judge_process_end(void)
{
    for (EACH_ACB(acb)) {
        for (EACH_RECENT_ORDER(order, acb)) {
            sheet->counts.excuses[EXCUSE_NO_RESULT] += order_is_waiting(order);
            order->dead = true;
        }
    }
}
