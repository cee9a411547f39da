/* Writes a made-up past into an empty state_dir, for the demo, the tests and the benchmark. It is
 * not installed. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/file.h"
#include "base/log.h"
#include "base/text.h"
#include "demo/office.h"
#include "history/archive.h"
#include "history/energy_file.h"
#include "history/reading.h"

#define PERIOD ESTIMATE_SAVE_INTERVAL /* as in the default config, so each has one save */

static const char usage[] =
    "Usage: make-history CONFIG DAYS [sent|unsent|wear]\n"
    "  sent    DAYS up to now, with some trips and an outage, which the broker already has\n"
    "  unsent  the same, waiting for the broker\n"
    "  wear    adds DAYS to a history, with each write that the daemon would make in that time\n";

enum mode {
    MODE_SENT,
    MODE_UNSENT,
    MODE_WEAR
};

struct maker {
    enum mode mode;
    const struct config *config;
    struct key_list devices;
    struct archive *archive;
    struct entry_list entries;
    usec_t now;
};

static void add_period(struct maker *maker, struct span period)
{
    usec_t age = maker->now - period.start;
    if (maker->mode != MODE_WEAR && age > 3 * DAY && age <= 3 * DAY + 9 * HOUR)
        return;
    for (size_t i = 0; i < maker->devices.count; i++) {
        const char *name = maker->devices.keys[i].name;
        const struct profile *profile = config_device(maker->config, name)->profile;
        struct summary summary = office_summary(i, period);
        summary.estimated = energy_source_of(profile) == ENERGY_FROM_POWER;
        if (profile->read_only)
            summary.spreads[QUANTITY_LOAD] = summary_empty(0, 0).spreads[QUANTITY_LOAD];
        entry_list_add(&maker->entries,
                       (struct entry){.device = xstrdup(name), .summary = summary});
        if (profile_has_position(profile) && age > 0 &&
            age % (40 * DAY) == (usec_t)(i + 1) * 29 * HOUR)
            entry_list_add(&maker->entries, (struct entry){.device = xstrdup(name),
                                                           .summary.start = period.start + MINUTE,
                                                           .mark = MARK_TRIP,
                                                           .cause = xstrdup("Earth fault")});
    }
}

static void deliver(struct maker *maker)
{
    for (size_t count = 1; count > 0;) {
        struct entry_list batch = {0};
        archive_next_batch(maker->archive, &batch);
        count = batch.count;
        archive_delivered(maker->archive, count);
        entry_list_drop_first(&batch, count);
    }
}

static bool store(struct maker *maker)
{
    archive_add(maker->archive, &maker->entries);
    if (maker->mode == MODE_SENT)
        deliver(maker);
    bool stored = archive_store(maker->archive, (struct clock_record){0});
    while (archive_tidy(maker->archive, maker->config->history.keep, maker->now))
        ;
    return stored;
}

static bool fill(struct maker *maker, int days)
{
    bool stored = true;
    for (usec_t start = maker->now - days * DAY; stored && start < maker->now; start += PERIOD) {
        add_period(maker, (struct span){start, start + PERIOD});
        if (maker->entries.count >= ARCHIVE_MAX_UNSTORED || start + PERIOD == maker->now)
            stored = store(maker);
    }
    return stored;
}

/* Minutes pass between the daemon's writes, so the kernel never merges two of them. */
static void let_time_pass(const struct maker *maker)
{
    int directory = open(maker->config->state_dir, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    syncfs(directory);
    close(directory);
}

static bool save_counters(struct maker *maker, struct data_file *file, struct span period)
{
    AUTO_FREE struct device_progress *progress = xcalloc(maker->devices.count, sizeof *progress);
    for (size_t i = 0; i < maker->devices.count; i++) {
        double count = to_seconds(period.end) / 7 + (double)i;
        progress[i].counts[DIRECTION_IMPORT] = (struct saved_count){count, count + 40.1};
        progress[i].open = office_summary(i, period);
    }
    return energy_save(file, &(struct energy_state){maker->devices, progress, 1});
}

/* With all the early saves that the daemon allows itself. */
static bool wear(struct maker *maker, int days)
{
    struct data_file energy;
    bool stored = true;
    energy_file_init(&energy, maker->config->state_dir);
    usec_t first = MAX(archive_clock_record(maker->archive).last_end, maker->now);
    for (usec_t start = first; stored && start < first + days * DAY; start += PERIOD) {
        if (start % ESTIMATE_EARLY_SAVE_COST == 0) {
            stored = save_counters(maker, &energy, (struct span){start, start + MINUTE});
            let_time_pass(maker);
        }
        add_period(maker, (struct span){start, start + PERIOD});
        stored = stored && store(maker) &&
                 save_counters(maker, &energy, (struct span){start, start + PERIOD});
        deliver(maker);
        let_time_pass(maker);
    }
    data_file_finish(&energy);
    return stored;
}

int main(int argc, char **argv)
{
    static const char *const modes[] = {"sent", "unsent", "wear", NULL};
    struct error error;
    int days = argc > 2 ? (int)strtol(argv[2], NULL, 10) : 0;
    int mode = argc > 3 ? text_find(modes, argv[3]) : MODE_SENT;
    log_setup();
    if (days < 1 || days > 36600 || mode < 0 || argc > 4) {
        fputs(usage, stderr);
        return EXIT_FAILURE;
    }
    struct config *config = config_load(argv[1], &error);
    if (!config) {
        log_error("%s", error.message);
        return EXIT_FAILURE;
    }
    struct maker maker = {.mode = mode,
                          .config = config,
                          .archive = archive_create(config->state_dir),
                          .now = calendar_period(clock_wall(), PERIOD).start};
    for (size_t i = 0; i < config->device_count; i++) {
        const struct device_config *device = &config->devices[i];
        if (profile_has_history(device->profile))
            key_list_add(&maker.devices, device->name, device->bus->line.port, device->address);
    }
    file_make_directory(config->state_dir);
    archive_set_devices(maker.archive, &maker.devices);
    bool made = false;
    if (mode != MODE_WEAR && archive_clock_record(maker.archive).last_end)
        log_error("%s has a history already", config->state_dir);
    else
        made = mode == MODE_WEAR ? wear(&maker, days) : fill(&maker, days);
    archive_destroy(maker.archive);
    key_list_finish(&maker.devices);
    config_destroy(config);
    return made ? EXIT_SUCCESS : EXIT_FAILURE;
}
