#include "devices/device.h"

#include <stdlib.h>

#include "devices/breaker/breaker.h"
#include "devices/commands/control.h"
#include "devices/meter/meter.h"
#include "devices/mirror.h"
#include "devices/regulator/regulator.h"
#include "devices/watched_breaker/watched_breaker.h"

static const struct driver *const drivers[] = {
    [KIND_BREAKER] = &breaker_driver,
    [KIND_REGULATOR] = &regulator_driver,
    [KIND_METER] = &meter_driver,
};

struct device {
    struct target parts;
    struct reporter reporter;
    struct control *control;
    struct mirror *mirror; /* NULL unless modbus_server serves it */
    bool asked_for_command;

    /* As last reported. */
    bool has_state, has_online, online;
    struct device_state state;
};

struct device *device_create(const struct device_config *config, const struct timing *timing,
                             struct queue *reports, usec_t now)
{
    struct device *device = xcalloc(1, sizeof *device);
    struct target *parts = &device->parts;
    device->reporter = (struct reporter){.config = config, .queue = reports};
    parts->config = config;
    parts->reporter = &device->reporter;
    parts->driver = profile_has_signals(config->profile) ? &watched_breaker_driver
                                                         : drivers[config->profile->kind];
    parts->unit = unit_create(config, parts->driver, timing, now);
    if (parts->driver->create)
        parts->family = parts->driver->create(parts->unit, parts->reporter);
    parts->values = values_create(parts->unit, parts->reporter, parts->driver, parts->family);
    device->control = control_create(parts, now);
    if (config->server_unit != NOT_SERVED)
        device->mirror = mirror_create(parts->unit, parts->values, parts->reporter, parts->driver,
                                       parts->family);
    return device;
}

void device_destroy(struct device *device)
{
    control_destroy(device->control);
    mirror_destroy(device->mirror);
    reporter_flush(&device->reporter, NULL, NULL);
    values_destroy(device->parts.values);
    if (device->parts.driver->destroy)
        device->parts.driver->destroy(device->parts.family);
    free(device->parts.family);
    unit_destroy(device->parts.unit);
    free(device);
}

const struct device_config *device_config(const struct device *device)
{
    return device->parts.config;
}

int device_address(const struct device *device)
{
    return unit_address(device->parts.unit);
}

json_t *device_memory(const struct device *device)
{
    const struct device_config *config = device->parts.config;
    json_t *memory = json_pack("{ss ss si}", "kind", kind_names[config->profile->kind], "port",
                               config->bus->line.port, "address", device_address(device));
    if (device->parts.driver->save)
        device->parts.driver->save(device->parts.family, memory);
    unit_save(device->parts.unit, memory);
    values_save(device->parts.values, memory);
    control_save(device->control, memory);
    return memory;
}

void device_restore(struct device *device, const struct heritage *heritage, usec_t now)
{
    struct target *parts = &device->parts;
    if (parts->driver->restore)
        parts->driver->restore(parts->family, heritage->memory, heritage->history_lost);
    if (parts->driver->consider && json_object_size(heritage->candidates) > 0)
        parts->driver->consider(parts->family, heritage->candidates, heritage->is_guess);
    unit_restore(parts->unit, heritage->memory);
    values_restore(parts->values, heritage->memory);
    control_restore(device->control, heritage->memory, now);
    device->reporter.former_name = heritage->former_name ? xstrdup(heritage->former_name) : NULL;
    device->reporter.memory_moved = heritage->moved;
    /* Its name or its place may be new. If not, the journal writes nothing. */
    device->reporter.memory_changed = heritage->memory || heritage->moved;
}

void device_inherit(struct device *device, struct device *old)
{
    struct target *parts = &device->parts;
    if (parts->driver != old->parts.driver)
        return;
    unit_inherit(parts->unit, old->parts.unit);
    if (parts->driver->inherit)
        parts->driver->inherit(parts->family, old->parts.family);
    values_inherit(parts->values, old->parts.values);
    control_inherit(device->control, old->control);
    if (device->mirror && old->mirror)
        mirror_inherit(device->mirror, old->mirror);
    device->has_state = old->has_state;
    device->state = old->state;
    device->has_online = old->has_online;
    device->online = old->online;
}

/* Returns the state if it has changed. */
static const struct device_state *update_state(struct device *device)
{
    const struct status *status = unit_status(device->parts.unit);
    const struct device_state *old = &device->state;
    if (!status || !device->parts.driver->fill_state)
        return NULL;
    struct device_state state = {.position = status->position};
    device->parts.driver->fill_state(device->parts.family, &state);
    if (device->has_state && state.position == old->position && state.tripped == old->tripped &&
        state.locked_out == old->locked_out && state.status_word == old->status_word &&
        state.fault_code == old->fault_code && state.alarms == old->alarms)
        return NULL;
    state.wall = clock_wall();
    device->state = state;
    device->has_state = true;
    return &device->state;
}

static void update_online(struct device *device)
{
    enum readiness readiness = unit_readiness(device->parts.unit);
    bool online = readiness == UNIT_READY && !unit_gives_only_position(device->parts.unit);
    if (readiness == UNIT_UNSEEN || (device->has_online && device->online == online))
        return;
    device->has_online = true;
    device->online = online;
    reporter_add(&device->reporter, (struct report){.kind = REPORT_ONLINE, .online = online});
}

void device_tick(struct device *device, usec_t now, struct agenda *agenda)
{
    struct target *parts = &device->parts;
    unit_tick(parts->unit, now);
    if (parts->driver->tick)
        parts->driver->tick(parts->family, now);
    values_tick(parts->values, now);
    control_tick(device->control, now);
    update_online(device);
    if (device->mirror)
        mirror_tick(device->mirror);
    reporter_flush(&device->reporter,
                   device->reporter.memory_changed ? device_memory(device) : NULL,
                   update_state(device));
    unit_agenda(parts->unit, now, agenda);
    control_agenda(device->control, agenda);
}

void device_order(struct device *device, struct order *order, usec_t now)
{
    control_admit(device->control, order, now);
}

bool device_request(struct device *device, enum work work, usec_t now, struct request *request)
{
    device->asked_for_command = control_request(device->control, work, now, request);
    return device->asked_for_command || unit_request(device->parts.unit, work, now, request);
}

void device_reply(struct device *device, const struct request *request, const struct reply *reply)
{
    if (device->asked_for_command)
        control_reply(device->control, request, reply);
    else
        unit_reply(device->parts.unit, request, reply);
}

void device_set_port(struct device *device, bool usable, usec_t now)
{
    unit_set_port(device->parts.unit, usable, now);
}

bool device_wind_down(struct device *device)
{
    return control_wind_down(device->control);
}

bool device_is_switching_off(const struct device *device)
{
    return control_is_switching_off(device->control);
}
