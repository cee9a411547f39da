/* Start, reload, stop, and the main loop between them. The loop is a plain poll: sd-event reads
 * the wall clock through a 32-bit time_t on Debian 12's armhf. */
#include "daemon/gateway.h"

#include <inttypes.h>
#include <malloc.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "base/log.h"
#include "base/text.h"
#include "daemon/broker.h"

/* Few enough that a command never waits long behind the disk. */
enum {
    REPORTS_PER_ROUND = 4
};

static void log_warnings(const struct config *config)
{
    for (size_t i = 0; i < config->warning_count; i++)
        log_warning("%s", config->warnings[i]);
}

/* `old` are the joined buses of the config before, if there was one. */
static bool start_buses(struct gateway *gateway, struct bus **old, size_t old_count)
{
    const struct config *config = gateway->config;
    json_auto_t *memories = journal_memories(gateway->journal);
    struct error error;
    gateway->buses = xcalloc(config->bus_count, sizeof(struct bus *));
    for (size_t i = 0; i < config->bus_count; i++) {
        gateway->buses[i] =
            bus_create(&config->buses[i], &gateway->reports, memories, gateway->trace);
        for (size_t j = 0; j < old_count; j++)
            bus_inherit(gateway->buses[i], old[j]);
    }
    for (size_t i = 0; i < config->bus_count; i++) {
        if (!bus_start(gateway->buses[i], &error)) {
            log_error("%s", error.message);
            return false;
        }
    }
    health_ready(gateway);
    return true;
}

/* Returns the joined buses, with all that they reported taken in. */
static struct bus **stop_buses(struct gateway *gateway)
{
    struct bus **buses = gateway->buses;
    gateway->buses = NULL;
    for (size_t i = 0; i < gateway->config->bus_count; i++)
        bus_stop(buses[i]);
    for (size_t i = 0; i < gateway->config->bus_count; i++) {
        if (bus_join(buses[i]))
            continue;
        reports_take(gateway, SIZE_MAX);
        log_error("%s: its thread hangs", gateway->config->buses[i].line.port);
        _exit(EXIT_FAILURE);
    }
    reports_take(gateway, SIZE_MAX);
    return buses;
}

static void destroy_buses(struct bus **buses, size_t count)
{
    for (size_t i = 0; i < count; i++)
        bus_destroy(buses[i]);
    free(buses);
}

static bool switch_config(struct gateway *gateway, struct config *config)
{
    struct config *old_config = gateway->config;
    struct view *old_view = gateway->view;
    struct bus **old_buses = stop_buses(gateway);
    if (!mqtt_reconfigure(gateway->mqtt, &config->mqtt))
        broker_disconnect(gateway);

    gateway->config = config;
    gateway->view = view_create(config, old_view);
    web_follow(gateway->web, gateway->view);
    bool started = start_buses(gateway, old_buses, old_config->bus_count);
    if (gateway->mqtt)
        broker_announce(gateway);
    else
        broker_connect(gateway);

    destroy_buses(old_buses, old_config->bus_count);
    view_destroy(old_view);
    config_destroy(old_config);
    return started;
}

/* Returns false if the daemon cannot go on. */
static bool reload(struct gateway *gateway)
{
    struct error error;
    AUTO_FREE char *notice = xasprintf("RELOADING=1\nMONOTONIC_USEC=%" PRId64, clock_now());
    health_notify(notice);
    struct config *config = config_load(gateway->config->path, &error);
    if (!config) {
        log_error("%s; the old config keeps running", error.message);
        health_notify("READY=1");
        return true;
    }
    log_warnings(config);
    if (!text_equal(config->state_dir, gateway->state_dir))
        log_warning("the new state_dir takes effect only at a restart");
    if (!switch_config(gateway, config))
        return false;
    log_notice("reloaded %s", config->path);
    malloc_trim(0);
    return true;
}

/* Does what is due, and returns when more will be. Commands come first. */
static usec_t do_round(struct gateway *gateway)
{
    usec_t next = mqtt_run(gateway->mqtt, clock_now());
    reports_take(gateway, REPORTS_PER_ROUND);

    usec_t now = clock_now();
    const usec_t others[] = {
        outbox_send(&gateway->outbox, gateway->mqtt, gateway->journal,
                    gateway->config->mqtt.base_topic, now),
        journal_tick(gateway->journal, now),
        health_tick(gateway, now),
        broker_tick(gateway, now),
    };
    for (size_t i = 0; i < COUNT_OF(others); i++)
        next = MIN(next, others[i]);
    return next;
}

/* Returns whether the end was asked for. */
static bool loop(struct gateway *gateway, int signals)
{
    for (bool web_readable = false;;) {
        usec_t next = do_round(gateway);
        /* HTTP gets only the time that reports, and so trips, leave over. */
        if (queue_length(&gateway->reports) == 0) {
            usec_t web_next = web_run(gateway->web, web_readable, clock_now());
            next = MIN(next, web_next);
        }
        struct pollfd watched[] = {{.fd = signals, .events = POLLIN},
                                   {.fd = mqtt_fd(gateway->mqtt), .events = POLLIN},
                                   {.fd = gateway->reports.fd, .events = POLLIN},
                                   {.fd = web_fd(gateway->web), .events = POLLIN}};
        usec_t wait = CLAMP(next - clock_now(), 0, MINUTE);
        poll(watched, COUNT_OF(watched), (int)((wait + MSEC - 1) / MSEC));
        web_readable = watched[3].revents;

        struct signalfd_siginfo signal;
        if (!watched[0].revents || read(signals, &signal, sizeof signal) != sizeof signal)
            continue;
        if (signal.ssi_signo != SIGHUP)
            return true;
        if (!reload(gateway))
            return false;
    }
}

/* Threads inherit the mask, so this comes before any of them. */
static int catch_signals(void)
{
    sigset_t caught;
    sigemptyset(&caught);
    sigaddset(&caught, SIGTERM);
    sigaddset(&caught, SIGINT);
    sigaddset(&caught, SIGHUP);
    sigprocmask(SIG_BLOCK, &caught, NULL);
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    return signalfd(-1, &caught, SFD_CLOEXEC | SFD_NONBLOCK);
}

int gateway_run(struct config *config, bool trace)
{
    struct error error;
    AUTO_FREE char *state_dir = xstrdup(config->state_dir);
    struct gateway gateway = {
        .config = config, .state_dir = state_dir, .trace = trace, .stats_at = NEVER};
    int signals = catch_signals();
    /* An arena for each thread would cost more memory than all our data. */
    mallopt(M_ARENA_MAX, 1);
    log_notice("breaker2mqtt " VERSION " starts with %zu device%s from %s", config->device_count,
               config->device_count == 1 ? "" : "s", config->path);
    log_warnings(config);
    gateway.journal = journal_open(state_dir, &error);
    if (!gateway.journal) {
        log_error("%s", error.message);
        config_destroy(config);
        return EXIT_FAILURE;
    }

    gateway.view = view_create(config, NULL);
    gateway.web = web_create(gateway.view, gateway.journal);
    queue_init(&gateway.reports);
    outbox_init(&gateway.outbox);
    answers_init(&gateway.answers, gateway.journal);
    broker_connect(&gateway);
    bool clean = start_buses(&gateway, NULL, 0) && loop(&gateway, signals);

    health_notify("STOPPING=1\nSTATUS=stopping");
    web_destroy(gateway.web);
    destroy_buses(stop_buses(&gateway), gateway.config->bus_count);
    broker_disconnect(&gateway);
    answers_finish(&gateway.answers);
    outbox_finish(&gateway.outbox);
    queue_finish(&gateway.reports);
    view_destroy(gateway.view);
    journal_close(gateway.journal);
    config_destroy(gateway.config);
    close(signals);
    log_notice("stopped");
    return clean ? EXIT_SUCCESS : EXIT_FAILURE;
}
