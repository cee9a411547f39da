/* What systemd hears from us. Without systemd, all of it goes nowhere. */
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <systemd/sd-daemon.h>

#include "base/log.h"
#include "base/text.h"
#include "daemon/gateway.h"

#define CHECK_INTERVAL SECOND
/* Longer than the longest exchange. Resolving a gateway's name may take longer still. */
#define HUNG_AFTER (20 * SECOND)

void health_notify(const char *state)
{
    sd_notify(0, state);
}

void health_ready(struct gateway *gateway)
{
    uint64_t period = 0;
    gateway->health.watchdog_period = sd_watchdog_enabled(0, &period) > 0 ? (usec_t)period : 0;
    gateway->health.alive_at = gateway->health.check_at = clock_now();
    memset(gateway->health.heartbeats, 0, sizeof gateway->health.heartbeats);
    health_notify("READY=1");
}

/* The index of a bus whose thread has made no progress since all last had, or -1. */
static int find_stuck(struct gateway *gateway)
{
    for (size_t i = 0; i < gateway->config->bus_count; i++)
        if (bus_heartbeat(gateway->buses[i]) == gateway->health.heartbeats[i])
            return (int)i;
    for (size_t i = 0; i < gateway->config->bus_count; i++)
        gateway->health.heartbeats[i] = bus_heartbeat(gateway->buses[i]);
    return -1;
}

static void report_status(struct gateway *gateway)
{
    const struct view *view = gateway->view;
    char status[sizeof gateway->health.status];
    size_t online = 0, tripped = 0;
    for (size_t i = 0; i < view->config->device_count; i++) {
        const char *state = view->devices[i].latest[TOPIC_STATE];
        online += view->devices[i].online;
        tripped += state && strstr(state, "\"tripped\":true");
    }
    snprintf(status, sizeof status, "STATUS=%zu of %zu devices online", online,
             view->config->device_count);
    if (tripped > 0)
        text_append(status, sizeof status, ", %zu TRIPPED", tripped);
    if (view->broker_connected)
        text_append(status, sizeof status, "; broker connected");
    else
        text_append(status, sizeof status, "; NO BROKER, %" PRId64 " events waiting",
                    journal_waiting_count(gateway->journal));
    if (!journal_is_on_disk(gateway->journal))
        text_append(status, sizeof status, "; JOURNAL NOT ON DISK");
    if (strcmp(status, gateway->health.status) != 0)
        health_notify(status);
    memcpy(gateway->health.status, status, sizeof status);
}

usec_t health_tick(struct gateway *gateway, usec_t now)
{
    usec_t period = gateway->health.watchdog_period;
    if (now < gateway->health.check_at)
        return gateway->health.check_at;
    gateway->health.check_at = now + (period ? MIN(CHECK_INTERVAL, period / 4) : CHECK_INTERVAL);

    int stuck = find_stuck(gateway);
    if (stuck < 0)
        gateway->health.alive_at = now;
    if (stuck < 0 && period)
        health_notify("WATCHDOG=1");
    bool alive = now - gateway->health.alive_at < HUNG_AFTER;
    if (!alive && gateway->view->buses_alive)
        log_error("%s: its thread has stopped making progress",
                  gateway->config->buses[stuck].line.port);
    gateway->view->buses_alive = alive;
    report_status(gateway);
    return gateway->health.check_at;
}
