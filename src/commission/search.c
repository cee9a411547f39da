/* A sweep moves on too soon for a slow device, whose reply then disturbs a later probe. So after
 * any sign of life, the addresses that were probed just before are called again, with patience. */
#include "commission/search.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/log.h"
#include "commission/search_plan.h"

#define SERIAL_PATIENCE (300 * MSEC)
#define GATEWAY_HASTE (100 * MSEC)

enum {
    LAST_ADDRESS = MAX_DEVICES_ON_BUS,
    MOST_GARBLED = 8, /* more are not twins, but noise or another master */
};

static bool may_go_on(const struct search *search)
{
    return link_is_up(search->link) && !*search->interrupted && search->garbled < MOST_GARBLED;
}

/* A line that the next one replaces, on a terminal only. */
static void show_progress(const struct search *search, int address)
{
    struct phrase line = {""};
    if (!isatty(STDERR_FILENO) || search->link->trace)
        return;
    if (address)
        text_append(line.text, sizeof line.text, "  address %-3d", address);
    if (address && search->ends_at > clock_now() && !search->answering)
        text_append(line.text, sizeof line.text, "  about %s left",
                    plan_describe_time(search->ends_at - clock_now()).text);
    fprintf(stderr, "%-34s\r", line.text);
}

struct phrase finding_describe(const struct finding *finding)
{
    const struct identity *identity = &finding->identity;
    struct phrase out = {""};
    if (finding->presence != PRESENCE_ANSWERS)
        return (struct phrase){"garbled replies, perhaps from two devices at one address"};
    if (identity->trouble.text[0]) {
        text_append(out.text, sizeof out.text, "a device that %s", identity->trouble.text);
        return out;
    }
    if (!identity->profile)
        return (struct phrase){"an unknown device: it answers, but not as a built-in model does"};
    text_append(out.text, sizeof out.text, "%s%s", identity->profile->title,
                identity->nameplate.text);
    if (identity->doubt)
        text_append(out.text, sizeof out.text, " (unsure: %s)", identity->doubt);
    return out;
}

static void call(struct search *search, int address)
{
    struct link *link = search->link;
    struct finding *finding = &search->findings[address];
    if (!search->wanted[address] || finding->presence != PRESENCE_SILENT || !may_go_on(search))
        return;
    bool echoed = link->config.local_echo;
    CLEANUP(station_finish) struct station station;
    station_init(&station, link, address, search->models->na1);
    show_progress(search, address);
    link_set_timeout(link, search->patience);
    search->called[address] = true;
    enum presence presence = station_call_adapting(&station);
    if (presence == PRESENCE_ANSWERS) {
        finding->sounding = station_sound(&station);
        finding->identity = identity_find(&station, search->models);
    }
    show_progress(search, 0);
    if (link->config.local_echo && !echoed)
        log_info("  The adapter echoes what it sends, so it needs local_echo.");
    if (presence == PRESENCE_SILENT || !link_is_up(link))
        return;
    finding->presence = presence;
    search->answering += presence == PRESENCE_ANSWERS;
    search->garbled += presence == PRESENCE_GARBLED;
    search->suspect[address] |= presence == PRESENCE_GARBLED;
    log_info("  address %d: %s", address, finding_describe(finding).text);
}

static void call_likely(struct search *search)
{
    call(search, search->models->na1->default_address);
    call(search, search->models->scr->default_address);
    for (int address = 1; address <= LAST_ADDRESS; address++)
        if (search->suspect[address] && !search->called[address])
            call(search, address);
}

/* How long a sweep waits for each reply. */
static usec_t haste_of(struct search *search)
{
    struct link *link = search->link;
    if (search->keep_timeout || link->config.transport == TRANSPORT_SERIAL)
        return plan_haste(search, line_timing(link->line));

    /* A gateway that reports silence by itself sets the pace, and must not be flooded. */
    int vacant = LAST_ADDRESS;
    while (vacant > 1 && (!search->wanted[vacant] || search->findings[vacant].presence))
        vacant--;
    struct request request = station_blind_probe(vacant, 0);
    struct reply reply;
    link_read(link, &request, &reply);
    if (reply.outcome == OUTCOME_TIMEOUT && reply.exception)
        return search->patience;
    if (link->config.transport == TRANSPORT_TCP)
        log_info("  If devices are missed, give --timeout a little more than the gateway's own.");
    return GATEWAY_HASTE;
}

/* Probes one address in haste. OUTCOME_TIMEOUT stands for perfect silence. */
static enum outcome knock(struct link *link, int address)
{
    unsigned strays = link->strays;
    struct reply reply = {.outcome = OUTCOME_TIMEOUT};
    for (size_t i = 0; i < SWEEP_PROBES && reply.outcome == OUTCOME_TIMEOUT; i++) {
        struct request request = station_blind_probe(address, i);
        link_read(link, &request, &reply);
    }
    return link->strays != strays ? OUTCOME_NOISE : reply.outcome;
}

/* Waits out the replies that are on their way, and returns whether there were any. */
static bool hears_more(const struct search *search)
{
    struct line *line = search->link->line;
    clock_sleep_until(clock_now() + search->patience);
    return line_is_open(line) && line_settle(line);
}

static void call_recent(struct search *search, const usec_t *knocked, usec_t now)
{
    for (int address = 1; address <= LAST_ADDRESS; address++)
        if (knocked[address] && knocked[address] >= now - search->patience &&
            !search->called[address])
            call(search, address);
}

static void announce_gateway_sweep(struct search *search, usec_t haste)
{
    usec_t time = 0;
    for (int address = 1; address <= LAST_ADDRESS; address++)
        time += search->wanted[address] * SWEEP_PROBES * haste;
    search->ends_at = clock_now() + time;
    log_info("Trying all addresses (up to %s)", plan_describe_time(time).text);
}

static void sweep(struct search *search)
{
    if (!may_go_on(search))
        return;
    usec_t haste = haste_of(search), knocked[LAST_ADDRESS + 1] = {0};
    if (search->link->config.transport != TRANSPORT_SERIAL)
        announce_gateway_sweep(search, haste);
    for (int address = 1; address <= LAST_ADDRESS && may_go_on(search); address++) {
        if (!search->wanted[address] || search->findings[address].presence != PRESENCE_SILENT)
            continue;
        show_progress(search, address);
        link_set_timeout(search->link, haste);
        enum outcome outcome = knock(search->link, address);
        usec_t now = knocked[address] = clock_now();
        if (outcome == OUTCOME_TIMEOUT)
            continue;
        /* A slow neighbour's reply may have been among those that nobody listened to. */
        bool disturbed = hears_more(search);
        call(search, address);
        if (disturbed || (outcome != OUTCOME_OK && outcome != OUTCOME_EXCEPTION))
            call_recent(search, knocked, now);
    }
    usec_t end = clock_now();
    if (may_go_on(search) && hears_more(search))
        call_recent(search, knocked, end);
    show_progress(search, 0);
}

/* Moves on to `format`, unless the adapter cannot do it. */
static bool tune(struct search *search, const struct serial_format *format)
{
    struct link *link = search->link;
    struct line_config config = link->config;
    config.format = *format;
    if (!link_retune(link, config)) {
        log_info("Skipping %s: %s", format_describe(format).text, link->failure.message);
        return false;
    }
    memset(search->findings, 0, sizeof search->findings);
    memset(search->called, 0, sizeof search->called);
    search->garbled = 0;
    return true;
}

static bool any(const bool *by_address)
{
    return memchr(by_address, true, LAST_ADDRESS + 1);
}

/* Tries a gateway's other framing, on the wanted addresses up to `last`. */
static void check_framing(struct search *search, int last, usec_t timeout)
{
    struct request probes[SWEEP_PROBES * LAST_ADDRESS];
    size_t count = 0;
    for (int address = 1; address <= last; address++) {
        for (size_t i = 0; search->wanted[address] && i < SWEEP_PROBES; i++) {
            probes[count] = station_blind_probe(address, i);
            probes[count++].timeout = timeout;
        }
    }
    if (!*search->interrupted && !search->has_wrong_framing)
        search->has_wrong_framing = link_has_wrong_framing(search->link, probes, count);
}

static void search_gateway(struct search *search)
{
    log_info("Trying %s", search->link->config.port);
    call_likely(search);
    check_framing(search, search->models->na1->default_address, search->patience);
    sweep(search);
    check_framing(search, LAST_ADDRESS, search->keep_timeout ? search->patience : GATEWAY_HASTE);
}

static bool is_worth_trying(const struct search *search, const struct step *step)
{
    bool has_suspects = any(search->suspect);
    /* Garbled replies show where the devices are, so there is no call to look further. */
    if (step->all)
        return step->is_first_format || !has_suspects;
    return has_suspects || search->wanted[search->models->na1->default_address] ||
           search->wanted[search->models->scr->default_address];
}

static void search_formats(struct search *search)
{
    const struct plan plan = plan_make(search, &search->link->config.format);
    for (size_t i = 0; i < plan.count && !search->answering && may_go_on(search); i++) {
        const struct step *step = &plan.steps[i];
        usec_t left = plan_time_left(&plan, i);
        if (!is_worth_trying(search, step) || (i > 0 && !tune(search, &step->format)))
            continue;
        search->ends_at = clock_now() + left;
        log_info("Trying %s on %s (step %zu of %zu, about %s left if nothing answers)",
                 format_describe(&step->format).text,
                 step->all ? "all addresses" : "the likely addresses", i + 1, plan.count,
                 plan_describe_time(left).text);
        call_likely(search);
        if (step->all || search->answering)
            sweep(search);
    }
}

void search_run(struct search *search)
{
    const struct line_config *line = &search->link->config;
    bool serial = line->transport == TRANSPORT_SERIAL;
    search->patience = serial && !search->keep_timeout ? SERIAL_PATIENCE : line->timeout;
    if (serial)
        search_formats(search);
    else
        search_gateway(search);
}
