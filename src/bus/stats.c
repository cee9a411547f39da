#include "bus/stats.h"

#include <math.h>
#include <stdlib.h>

#include "base/log.h"

enum {
    STRAYS_WORTH_A_HINT = 20 /* replies that came with some */
};

void stats_init(struct bus_stats *stats, const struct bus_config *config, usec_t now)
{
    *stats = (struct bus_stats){.config = config,
                                .devices = xcalloc(config->device_count, sizeof *stats->devices),
                                .since = now};
}

void stats_finish(struct bus_stats *stats)
{
    free(stats->devices);
}

static void hint(struct bus_stats *stats, const struct request *request, const struct reply *reply)
{
    const struct line_config *line = &stats->config->line;
    if (reply->outcome == OUTCOME_OK && reply->stray > 0 &&
        stats->replies_with_strays < STRAYS_WORTH_A_HINT &&
        ++stats->replies_with_strays == STRAYS_WORTH_A_HINT)
        log_warning("%s: stray bytes come with the replies, and are skipped: check the bias "
                    "resistors and the termination",
                    line->port);
    if (stats->hinted[reply->outcome])
        return;
    stats->hinted[reply->outcome] = true;
    if (reply->outcome == OUTCOME_ECHO && !line->local_echo)
        log_error("%s: the adapter echoes what it sends: set \"local_echo: true\" for this bus",
                  line->port);
    else if (reply->outcome == OUTCOME_ECHO)
        log_warning("%s: a request did not come back as sent: if the adapter does not echo, remove "
                    "local_echo",
                    line->port);
    else if (reply->outcome == OUTCOME_LATE)
        log_warning("%s: address %u answered after the timeout of %g s: if that keeps happening, "
                    "raise timeout",
                    line->port, request->unit, to_seconds(line->timeout));
}

static void add(struct tally *tally, const struct reply *reply)
{
    tally->requests++;
    tally->errors[reply->outcome]++;
    tally->errors[OUTCOME_TIMEOUT] += reply->outcome == OUTCOME_LATE;
    tally->errors[OUTCOME_NOISE] += reply->stray > 0 && reply->outcome != OUTCOME_NOISE;
    tally->stray_bytes += reply->stray;
}

void stats_count_strays(struct bus_stats *stats, size_t bytes)
{
    stats->tally.errors[OUTCOME_NOISE] += bytes > 0;
    stats->tally.stray_bytes += (int64_t)bytes;
}

void stats_count(struct bus_stats *stats, size_t index, const struct request *request,
                 const struct reply *reply, const struct timing *timing)
{
    struct device_stats *device = &stats->devices[index];
    const struct profile *profile = stats->config->devices[index].profile;
    add(&stats->tally, reply);
    add(&device->tally, reply);
    hint(stats, request, reply);
    device->busy += reply->ended - reply->sent + MAX(timing->gap - 7 * timing->character / 2, 0);

    if (!profile_has_position(profile) ||
        !request_covers(request, profile->status_address, profile->status_count))
        return;
    if (reply->outcome == OUTCOME_OK && device->position_at) {
        device->longest_gap = MAX(device->longest_gap, reply->sent - device->position_at);
        device->gap_sum += reply->sent - device->position_at;
        device->gaps++;
    }
    device->position_at = reply->outcome == OUTCOME_OK ? reply->sent : 0;
}

static double rounded_seconds(usec_t duration)
{
    return round(to_seconds(duration) * 1000) / 1000;
}

static struct traffic traffic_of(const struct tally *tally, const struct device_stats *window,
                                 usec_t span)
{
    bool swept = window->gaps > 0;
    return (struct traffic){
        .tally = *tally,
        .pause = window->pause,
        .load = round(1000 * (double)MIN(window->busy, span) / (double)MAX(span, 1)) / 10,
        .sweep_time = swept ? rounded_seconds(window->gap_sum / window->gaps) : NAN,
        .longest_unwatched = swept ? rounded_seconds(window->longest_gap) : NAN};
}

struct bus_figures *stats_take(struct bus_stats *stats, bool connected, const struct timing *timing,
                               usec_t now)
{
    size_t count = stats->config->device_count;
    struct bus_figures *figures = xcalloc(1, sizeof *figures + count * sizeof(struct traffic));
    struct device_stats all = {0};
    for (size_t i = 0; i < count; i++) {
        struct device_stats *device = &stats->devices[i];
        figures->devices[i] = traffic_of(&device->tally, device, now - stats->since);
        all.busy += device->busy;
        all.longest_gap = MAX(all.longest_gap, device->longest_gap);
        all.pause = MAX(all.pause, device->pause);
        all.gap_sum += device->gap_sum;
        all.gaps += device->gaps;
        *device = (struct device_stats){
            .tally = device->tally, .position_at = device->position_at, .pause = device->pause};
    }
    figures->connected = connected;
    figures->reconnects = stats->reconnects;
    figures->turnaround = timing->turnaround;
    figures->all = traffic_of(&stats->tally, &all, now - stats->since);
    stats->since = now;
    return figures;
}
