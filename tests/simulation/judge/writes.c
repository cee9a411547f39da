/* Every frame that writes needs a command that asks for just that. */
#include <string.h>

#include "engine/story.h"
#include "judge/judge.h"

#define CLOSE_KEEPS (10 * SECOND)
#define SETTING_KEEPS (12 * SECOND)
#define OPEN_KEEPS (20 * SECOND) /* with its repeats */
#define MOST_OPENS 9             /* three each time that the breaker comes back */
#define SPRING_CHARGES (5 * SECOND)
/* What happens this shortly before a write cannot be seen in time. */
#define LAST_READS SECOND
#define LAST_SETTING_READ (150 * MSEC)
#define HANDOVER (5 * MSEC)

static bool may_write(const struct order *order, enum verb verb, usec_t time)
{
    return order->verb == verb && order->right < RIGHT_NONE && !order->dry_run && !order->dead &&
           order->status != STATUS_REFUSED && order->arrived_at <= time &&
           time <= order->answered_at;
}

static void book_write(struct order *order)
{
    order->writes++;
    order->written_at = sim_now;
    operator_saw_write(order);
}

static bool is_overtaken(const struct order *closing, usec_t time)
{
    for (EACH_RECENT_ORDER(order, closing->acb))
        if (order > closing && order->verb == VERB_OPEN && order->right == RIGHT_TO_ACT &&
            order->arrived_at + HANDOVER < time)
            return true;
    return false;
}

struct order *judge_close_for(const struct acb *acb, usec_t time, const struct order *except)
{
    for (EACH_RECENT_ORDER(order, acb))
        if (order != except && may_write(order, VERB_CLOSE, time) && order->writes == 0 &&
            time <= order->arrived_at + CLOSE_KEEPS && !is_overtaken(order, time))
            return order;
    return NULL;
}

static const char *complaint_of_close(const struct acb *acb)
{
    const char *complaint = "a close is written without a permitted command";
    for (EACH_RECENT_ORDER(order, acb)) {
        if (order->verb != VERB_CLOSE || !order_is_waiting(order))
            continue;
        if (order->right == RIGHT_REPEAT)
            complaint = "a close is written for a repeated id";
        else if (order->right < RIGHT_NONE)
            complaint = order->writes > 0              ? "a close is written twice"
                        : is_overtaken(order, sim_now) ? "a close is written after a later open"
                                                       : "a close is written too late";
    }
    return complaint;
}

static void judge_close(struct acb *acb)
{
    struct order *order = judge_close_for(acb, sim_now, NULL);
    if (!order)
        story_fail(RULE_WRITE, acb->label, complaint_of_close(acb), NULL);
    usec_t last = acb->switch_written_at[false];
    if (last >= site.started_at && sim_now < last + SPRING_CHARGES)
        story_fail(RULE_WRITE, acb->label, "two closes are written within 5 s");

    /* Failed frames can come between the gateway's last reads and its write. */
    usec_t shown_by = sim_now - LAST_READS;
    if (acb->wire->failed_at > order->arrived_at)
        shown_by = MIN(shown_by, order->arrived_at);
    const char *reason = judge_lockout(acb, shown_by);
    if (reason)
        story_fail(RULE_LOCKOUT, acb->label, "a close is written after %s", reason);
    const struct trip *late = acb->writing;
    if (late && late->began_offline && late->shown_at == NEVER && late->began_at > site.started_at)
        story_fail(RULE_LOCKOUT, acb->label, "a close does not wait for a record after an absence");
    sheet->counts.excuses[EXCUSE_FRESH_TRIP] += judge_lockout(acb, sim_now) || acb->writing;
    if (!acb->moving)
        acb->close_ordered_at = order->arrived_at;
    book_write(order);
}

/* One frame serves all the opens that wait. */
static void judge_open(struct acb *acb)
{
    struct order *payer = NULL;
    for (EACH_RECENT_ORDER(order, acb)) {
        if (!may_write(order, VERB_OPEN, sim_now))
            continue;
        order->served = true;
        if (!payer && order->writes < MOST_OPENS &&
            sim_now <= order->arrived_at + OPEN_KEEPS + 6 * site.timeout)
            payer = order;
    }
    if (!payer)
        story_fail(RULE_WRITE, acb->label,
                   "an open is written without a command, too late or too often");
    book_write(payer);
}

static struct order *request_under_way(const struct acb *acb, enum verb verb)
{
    for (EACH_RECENT_ORDER(order, acb))
        if (may_write(order, verb, sim_now) &&
            sim_now <= (order->writes ? order->written_at : order->arrived_at) + SETTING_KEEPS +
                           4 * site.timeout)
            return order;
    return NULL;
}

static bool weakens(int fact, uint16_t before, uint16_t after)
{
    if (fact_is_mode(fact))
        return before != after && (before == MODE_TRIP || after == MODE_OFF);
    return facts[fact].traits & OF_RATING && before != 0xFFFF && after == 0xFFFF;
}

static void judge_setting(struct acb *acb, int address, uint16_t value)
{
    struct order *order = request_under_way(acb, VERB_SETTINGS);
    if (!order)
        story_fail(RULE_WRITE, acb->label,
                   "a setting is written without a fresh, permitted request");
    bool named = false;
    uint16_t expected = acb->registers[address];
    for (int i = 0; i < order->key_count; i++) {
        int fact = order->keys[i].fact;
        uint16_t code = fact_code(fact, value);
        if (facts[fact].address != address ||
            fact_value(fact, code, acb->factor) != order->keys[i].value)
            continue;
        named = true;
        expected = fact_merge(fact, expected, code);
        if (weakens(fact, acb_code(acb, fact), code) && !(acb->permits & MAY_WEAKEN) &&
            acb->panel_used_at < order->arrived_at)
            story_fail(RULE_WRITE, acb->label, "%s is weakened without protection_off",
                       facts[fact].key);
    }
    if (!named)
        story_fail(RULE_WRITE, acb->label, "a value is written that the request does not name");
    if (value != expected && acb->panel_used_at < sim_now - LAST_SETTING_READ)
        story_fail(
            RULE_WRITE, acb->label,
            acb->panel_used_at > order->arrived_at
                ? "a write undoes a change at the panel: 0x%04X should be 0x%04X"
                : "a write changes bits that the request does not name: 0x%04X should be 0x%04X",
            value, expected);
    sheet->counts.excuses[EXCUSE_PANEL] += value != expected;
    for (int fact = 0; order->writes == 0 && fact < SETTINGS_END; fact++)
        order->codes_before[fact] = acb_code(acb, fact);
    book_write(order);
}

void judge_protection(const struct acb *acb)
{
    const struct order *order = request_under_way(acb, VERB_SETTINGS);
    uint16_t present[SETTINGS_END], wanted[SETTINGS_END];
    /* After a change at the panel, "old" and "new" are no longer what the gateway was told. */
    if (acb->panel_used_at >= order->arrived_at)
        return;
    memcpy(wanted, order->codes_before, sizeof wanted);
    for (int i = 0; i < order->key_count; i++) {
        int fact = order->keys[i].fact;
        int64_t value = order->keys[i].value;
        wanted[fact] = value == VALUE_OFF ? 0xFFFF : value / fact_value(fact, 1, acb->factor);
    }
    for (int fact = 0; fact < SETTINGS_END; fact++)
        present[fact] = acb_code(acb, fact);
    if (!facts_protect_as_well(present, order->codes_before) &&
        !facts_protect_as_well(present, wanted))
        story_fail(RULE_PROTECTION, acb->label,
                   "after this write it protects less than the old and the new settings");
}

static void note_switching(struct acb *acb, bool open)
{
    acb->switch_written_at[open] = sim_now;
    /* The gateway may not have seen yet that somebody else was quicker. */
    for (int i = acb->move_count - 1;
         i >= 0 && judge_move_end(acb, &acb->moves[i]) > sim_now - site_patience(); i--) {
        struct move *move = &acb->moves[i];
        if (move->open == open && (move->reads < 3 || move->troubled)) {
            move->near_write = true;
            move->murky = move->murky || move->agent == BY_TRIP;
        }
    }
}

void judge_write(struct acb *acb, int address, uint16_t value)
{
    if (!acb)
        story_fail(RULE_WRITE, NULL, "a write goes to an address that no breaker has had");
    sheet->counts.writes++;
    if (address == REGISTER_CONTROL && (value == CONTROL_OPEN || value == CONTROL_CLOSE)) {
        STORY(acb->label, "WRITE %s", value == CONTROL_OPEN ? "open" : "close");
        (value == CONTROL_OPEN ? judge_open : judge_close)(acb);
        note_switching(acb, value == CONTROL_OPEN);
        return;
    }
    STORY(acb->label, "WRITE 0x%04X = 0x%04X", address, value);
    struct order *order = request_under_way(acb, VERB_ADDRESS);
    bool sets_clock = address >= REGISTER_CLOCK && address < REGISTER_CLOCK + 3;
    if (address >= REGISTER_SETTINGS && address < REGISTER_END)
        judge_setting(acb, address, value);
    else if (address == REGISTER_ADDRESS && order && order->address == value)
        book_write(order);
    else if (!sets_clock || !(acb->permits & MAY_SET_CLOCK))
        story_fail(RULE_WRITE, acb->label, "register 0x%04X is written unasked", address);
}
