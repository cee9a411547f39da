/* A controller that answers wrongly, with a good CRC. It tells only lies that can be found out. */
#include "engine/dice.h"
#include "engine/story.h"
#include "site/operator.h"

#define PAUSE_BETWEEN_LIES (10 * SECOND)
#define PART_LOG (PART_NEWEST_RECORD | PART_OLDER_RECORDS)

/* These look wrong even to a gateway that has never seen the truth. */
#define PLAINLY_WRONG                                                                              \
    (PART_EVERYTHING | PART_NAMEPLATE | PART_FRAME | PART_SETTINGS | PART_SERIAL_END | PART_STAGES)

static bool is_known(const struct acb *acb, int fact)
{
    return acb->known[fact] == acb_value(acb, fact);
}

static unsigned parts_that_can_be_told(const struct acb *acb, uint16_t fill)
{
    unsigned parts = PLAINLY_WRONG;
    bool modes_known = !operator_is_setting(acb, REGISTER_MODES);
    for (int mode = FIRST_STAGE; mode < SETTINGS_END; mode += STAGE_FACTS)
        modes_known = modes_known && is_known(acb, mode);
    if (fill != 0 || acb->known[VOLTAGE_L1] > 0)
        parts |= PART_STATUS | PART_MEASUREMENTS;
    if (acb->log_known)
        parts |= PART_LOG | PART_RECORD_DETAILS | PART_NEWEST_CAUSE;
    if (!acb->swap_unseen && is_known(acb, RATED_CURRENT))
        parts |= PART_RATING;
    if (acb->na8 && is_known(acb, SERIAL_NUMBER))
        parts |= PART_SERIAL;
    return parts | (modes_known ? PART_MODES : 0);
}

static unsigned choose_parts(const struct acb *acb, uint16_t fill)
{
    static const unsigned groups[][5] = {
        {PART_NAMEPLATE, PART_FRAME, PART_RATING, PART_SERIAL, PART_SERIAL_END},
        {PART_STATUS | PART_MEASUREMENTS, PART_STATUS | PART_MEASUREMENTS, PART_MEASUREMENTS,
         PART_STATUS, PART_STATUS},
        {PART_SETTINGS, PART_SETTINGS, PART_MODES, PART_MODES, PART_STAGES},
        {PART_LOG, PART_NEWEST_RECORD, PART_OLDER_RECORDS, PART_RECORD_DETAILS, PART_NEWEST_CAUSE},
    };
    unsigned parts = 0;
    size_t sure = dice_below(COUNT_OF(groups));
    for (size_t i = 0; i < COUNT_OF(groups); i++)
        if (i == sure || dice_percent(25))
            parts |= DICE_PICK(groups[i]);
    parts &= parts_that_can_be_told(acb, fill);
    /* A status word of 0 among live measurements passes for closed, if a close may account for it.
     */
    bool unexpected = acb_last_move(acb)->reads >= 3 && !(acb->permits & MAY_CLOSE);
    if (fill == 0 && !(parts & PART_MEASUREMENTS) && acb->missed_status_reads < 2 && !unexpected)
        parts &= ~PART_STATUS;
    /* The other measurements give these away. */
    static const unsigned dropouts[] = {PART_CURRENT_L2, PART_CURRENTS, PART_PHASE_VOLTAGES,
                                        PART_POWERS};
    if (!(parts & (PART_STATUS | PART_MEASUREMENTS)) && dice_percent(25))
        parts |= DICE_PICK(dropouts);
    return parts;
}

static void lie(struct acb *acb, unsigned parts, uint16_t fill)
{
    static const char *const names[] = {"status",
                                        "measurements",
                                        "nameplate",
                                        "frame",
                                        "rating",
                                        "serial",
                                        "settings",
                                        "0x2002",
                                        "record 1",
                                        "older records",
                                        "durations and currents",
                                        "energy",
                                        "everything",
                                        "current L2",
                                        "currents",
                                        "phase voltages",
                                        "powers",
                                        "the serial number's end",
                                        "stages",
                                        "cause 1"};
    usec_t length = dice_between(2 * SECOND, 6 * SECOND);
    acb->blank.parts = parts;
    acb->blank.fill = fill;
    acb->blank.until = sim_now + length;
    acb->blank.ignores_writes = parts != PART_ENERGY && dice_percent(50);
    acb->next_lie_at = acb->blank.until + PAUSE_BETWEEN_LIES;
    site_unreachable(acb, acb->blank.until);
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (parts >> i & 1)
            STORY(acb->label, "reads 0x%X for %.1f s: %s", fill, to_seconds(length), names[i]);
}

static void go_blank(void *context)
{
    struct acb *acb = context;
    uint16_t fill = dice_percent(60) ? 0 : 0xFFFF;
    unsigned parts = choose_parts(acb, fill);
    if (parts && fault_strikes(FAULT_PARTLY_BLANK, fault_enabled(FAULT_BLANK) ? 70 : 100))
        lie(acb, parts, fill);
    else if (fault_strikes(FAULT_BLANK, 100))
        lie(acb, PART_EVERYTHING, fill);
}

void acb_start_lie(struct acb *acb)
{
    if (sim_now < acb->next_lie_at || sim_now < acb->silent_until)
        return;
    acb->missed_status_reads = 0;
    bool counters_known = acb->na8;
    for (int fact = ACTIVE_ENERGY; fact < FACT_COUNT; fact++)
        counters_known =
            counters_known && MIN(acb->known[fact], acb_value(acb, fact)) > 10000 * 1000;
    if (counters_known && fault_strikes(FAULT_ENERGY_DIP, 30)) {
        lie(acb, PART_ENERGY, 50);
        /* Two dips with no true reading between them look like a reset. */
        acb->known[ACTIVE_ENERGY] = VALUE_NULL;
    } else if (!fault_enabled(FAULT_BLANK) && !fault_enabled(FAULT_PARTLY_BLANK)) {
        return;
    } else if (dice_percent(50)) {
        go_blank(acb);
    } else {
        usec_t silence = dice_between(1500 * MSEC, 5 * SECOND);
        STORY(acb->label, "restarts, and is silent for %.1f s", to_seconds(silence));
        acb->silent_until = sim_now + silence;
        acb->next_lie_at = acb->silent_until + PAUSE_BETWEEN_LIES;
        site_unreachable(acb, acb->silent_until);
        timeline_after(silence, go_blank, acb);
    }
}

void acb_lie_at_start(struct acb *acb)
{
    static const unsigned choices[] = {PART_STATUS, PART_STATUS, PART_SERIAL_END, PART_STAGES};
    if (sim_now >= MAX(acb->next_lie_at, acb->silent_until) &&
        fault_strikes(FAULT_PARTLY_BLANK, 30)) {
        unsigned parts = DICE_PICK(choices);
        /* At the very first look, a status of 0 is a closed breaker with no load. */
        bool may_be_zero = parts != PART_STATUS || acb->watched_since != NEVER;
        lie(acb, parts, may_be_zero && dice_percent(75) ? 0 : 0xFFFF);
    }
}

void acb_lie_at_trip(struct acb *acb)
{
    if (sim_now >= MAX(acb->next_lie_at, acb->silent_until) && acb->known[VOLTAGE_L1] > 0 &&
        acb_last_move(acb)->reads >= 3 && fault_strikes(FAULT_PARTLY_BLANK, 5))
        lie(acb, PART_STATUS, 0);
}

void acb_forget(struct acb *acb)
{
    for (int fact = 0; fact < FACT_COUNT; fact++)
        acb->known[fact] = VALUE_NULL;
    acb->log_known = false;
    acb->missed_status_reads = acb->reads_without_fault = 0;
    acb->blank.parts &= PLAINLY_WRONG;
}
