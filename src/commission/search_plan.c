#include "commission/search_plan.h"

#include <inttypes.h>
#include <stdio.h>

#include "modbus/rtu.h"

#define SERIAL_HASTE (23 * MSEC)

usec_t plan_haste(const struct search *search, const struct timing *timing)
{
    return search->keep_timeout ? search->patience : SERIAL_HASTE + 9 * timing->character / 2;
}

static unsigned count_likely(const struct search *search)
{
    return search->wanted[search->models->na1->default_address] +
           search->wanted[search->models->scr->default_address];
}

static void add(struct plan *plan, const struct search *search, struct step step)
{
    struct line_config line = search->link->config;
    line.format = step.format;
    struct timing timing = timing_of(&line);
    usec_t request = REQUEST_BYTES * timing.character;
    step.time = count_likely(search) * STATION_PROBES * (request + search->patience);
    for (int address = 1; step.all && address <= MAX_DEVICES_ON_BUS; address++)
        step.time +=
            search->wanted[address] * SWEEP_PROBES * (request + plan_haste(search, &timing));
    step.time += step.all * search->patience;
    plan->steps[plan->count++] = step;
}

/* Adds the formats from index `from` up to `end`, other than `first`, that the user allows. */
static void add_formats(struct plan *plan, const struct search *search,
                        const struct serial_format *first, size_t from, size_t end, bool all)
{
    struct serial_format format;
    for (size_t i = from; i < end && format_at(i, &format); i++) {
        /* A rate that the user gave need not be in the list. */
        if (search->keep_baud && format.baud != 9600)
            continue;
        format.baud = search->keep_baud ? first->baud : format.baud;
        if (format.parity == first->parity ? format.baud != first->baud : !search->keep_parity)
            add(plan, search, (struct step){.format = format, .all = all});
    }
}

struct plan plan_make(const struct search *search, const struct serial_format *first)
{
    struct plan plan = {0};
    add(&plan, search, (struct step){.format = *first, .is_first_format = true});
    add_formats(&plan, search, first, 0, LIKELY_FORMATS, false);
    add(&plan, search, (struct step){.format = *first, .is_first_format = true, .all = true});
    add_formats(&plan, search, first, LIKELY_FORMATS, SIZE_MAX, false);
    add_formats(&plan, search, first, 0, SIZE_MAX, true);
    return plan;
}

usec_t plan_time_left(const struct plan *plan, size_t from)
{
    usec_t time = 0;
    for (size_t i = from; i < plan->count; i++)
        time += plan->steps[i].time;
    return time;
}

struct decimal_text plan_describe_time(usec_t time)
{
    struct decimal_text out;
    if (time < 90 * SECOND)
        snprintf(out.text, sizeof out.text, "%" PRId64 " s", time / SECOND + 1);
    else
        snprintf(out.text, sizeof out.text, "%" PRId64 " min", (time + MINUTE / 2) / MINUTE);
    return out;
}
