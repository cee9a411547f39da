#include <stdlib.h>
#include <string.h>

#include "devices/polling/parts.h"

struct unit *unit_create(const struct device_config *config, const struct driver *driver,
                         const struct timing *timing, usec_t now)
{
    struct unit *unit = xcalloc(1, sizeof *unit);
    unit->config = config;
    unit->profile = config->profile;
    unit->driver = driver;
    unit->timing = timing;
    unit->address = (uint8_t)config->address;
    unit->created = now;
    unit->presence.ready_since = LONG_AGO;
    reader_init(&unit->reader, unit->profile);
    blanks_init(&unit->blanks, unit->profile);
    position_init(&unit->position);
    groups_restart(unit, now);
    return unit;
}

void unit_destroy(struct unit *unit)
{
    blanks_finish(&unit->blanks);
    reader_finish(&unit->reader);
    free(unit);
}

void unit_inherit(struct unit *unit, const struct unit *old)
{
    unit->address = old->address;
    unit->identity = old->identity;
    unit->presence.readiness = old->presence.readiness;
    unit->presence.misses = old->presence.misses;
    unit->presence.ready_since = old->presence.ready_since;
    unit->coverage = old->coverage;
    unit->position = old->position;
    unit->position.asked_at = LONG_AGO;
    blanks_inherit(&unit->blanks, &old->blanks);
    reader_inherit(&unit->reader, &old->reader);
}

void unit_save(const struct unit *unit, json_t *memory)
{
    AUTO_FREE char *addresses = blanks_save(&unit->blanks);
    json_object_set_new(memory, "not_blank", json_string(addresses));
}

void unit_restore(struct unit *unit, const json_t *memory)
{
    blanks_restore(&unit->blanks, json_text_at(memory, "not_blank"));
}

void unit_tick(struct unit *unit, usec_t now)
{
    unit->wake = NEVER;
    unit->watched_closely = false;
    unit->checking = GROUP_COUNT;
    unit->position.demand = WORK_COUNT;
    position_tick(unit, now);
    if (unit->life_wanted_since != NEVER &&
        readiness_require_life(unit, unit->life_wanted_since, WORK_TRIP, now))
        unit->life_wanted_since = NEVER;
}

void unit_wake_at(struct unit *unit, usec_t time)
{
    unit->wake = MIN(unit->wake, time);
}

const struct device_config *unit_config(const struct unit *unit)
{
    return unit->config;
}

const struct timing *unit_timing(const struct unit *unit)
{
    return unit->timing;
}

const struct image *unit_image(const struct unit *unit)
{
    return &unit->reader.image;
}

const struct scaling *unit_scaling(const struct unit *unit)
{
    return &unit->scaling;
}

const struct blanks *unit_blanks(const struct unit *unit)
{
    return &unit->blanks;
}

const struct identity *unit_identity(const struct unit *unit)
{
    return &unit->identity;
}

uint8_t unit_address(const struct unit *unit)
{
    return unit->address;
}

void unit_move(struct unit *unit, uint8_t address, usec_t now)
{
    unit->address = address;
    unit->presence.ready_since = now;
}

void unit_pause(struct unit *unit, bool paused)
{
    unit->paused = paused;
}

void unit_expect_reset(struct unit *unit)
{
    blanks_forget(&unit->blanks);
}
