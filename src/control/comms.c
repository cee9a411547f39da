/* Changing a device's address or line settings. Afterwards it may answer the old way or the new, so
 * it is looked for in both, and ordinary polling waits. */
#include <stdio.h>

#include "base/log.h"
#include "base/text.h"
#include "device/state.h"

#define SEARCH_TIME (4 * SECOND)
#define SEARCH_GAP (100 * MSEC)

enum {
    PROBES = 2
};
enum {
    PHASE_PLAN,
    PHASE_PROBE,
    PHASE_WRITE,
    PHASE_SEARCH
};

static const struct change *the_change(const struct device *device)
{
    return &device->control.job.plan.changes[0];
}

static bool moves(const struct device *device)
{
    return text_equal(the_change(device)->field->key, "address");
}

/* Works out the line format that the device will have. Returns whether that is another. */
static bool retunes(const struct device *device, struct serial_format *format)
{
    const struct change *change = the_change(device);
    const struct serial_format *present = &device->config->bus->line.format;
    CLEANUP(image_finish) struct image after;
    image_copy(&after, &device->reader.image);
    change_apply(change, &after);
    json_auto_t *value = field_decode(change->field, &after, &device->scaling);

    *format = *present;
    if (text_equal(change->field->key, "baud_rate") && json_integer_value(value) > 0) {
        format->baud = (int)json_integer_value(value);
    } else if (text_equal(change->field->key, "parity") && json_is_string(value)) {
        int parity = text_find(parity_names, json_string_value(value));
        format->parity = MAX(parity, PARITY_NONE);
        format->stop_bits = text_equal(json_string_value(value), "none_2_stop_bits") ? 2 : 1;
    }
    return format->baud != present->baud || format->parity != present->parity ||
           format->stop_bits != present->stop_bits;
}

static bool address_is_free_in_config(struct device *device)
{
    const struct bus_config *bus = device->config->bus;
    for (size_t i = 0; i < bus->device_count; i++) {
        const struct device_config *other = &bus->devices[i];
        if (other != device->config && other->address == the_change(device)->code) {
            job_finish(device, REFUSED_INVALID, "address %d is in use by \"%s\"", other->address,
                       other->name);
            return false;
        }
    }
    return true;
}

/* Turns between the new way, which is tried first, and the old. */
static void ask_search(struct device *device, usec_t now)
{
    struct job *job = &device->control.job;
    const struct change *change = the_change(device);
    bool new_way = job->tries % 2 == 0;
    job_ask_read(device, change->field->address, now);
    if (new_way && moves(device))
        job->request.unit = (uint8_t)change->code;
    else if (new_way && retunes(device, &job->format))
        job->request.format = &job->format;
}

static void tick(struct device *device, usec_t now)
{
    struct job *job = &device->control.job;
    if (job->phase == PHASE_PLAN) {
        if (!settings_prepare(device, now) || (moves(device) && !address_is_free_in_config(device)))
            return;
        job->phase = moves(device) ? PHASE_PROBE : PHASE_WRITE;
        job->deadline += 2 * PROBES * device->timing->timeout;
    }
    const struct change *change = the_change(device);
    if (job->phase == PHASE_PROBE) {
        job_ask_read(device, device->profile->status_address, now);
        job->request.unit = (uint8_t)change->code;
        job->request.linger = true;
    } else if (job->phase == PHASE_WRITE) {
        uint16_t word;
        if (settings_end_dry_run(device))
            return;
        image_get(&device->reader.image, change->field->address, &word);
        job_ask_write(device, WORK_COMMAND, change->field->address,
                      field_merge(change->field, word, change->code));
    } else if (now >= job->written_at + SEARCH_TIME + 2 * device->timing->timeout) {
        job_finish(device, VERDICT_UNCONFIRMED,
                   "written, but the device answers neither the old way nor the new: "
                   "look for it with \"breaker2mqtt scan\"");
    } else {
        device_wake_at(device, MAX(job->mark, now + SEARCH_GAP));
        if (now >= job->mark)
            ask_search(device, now);
    }
}

static void conclude(struct device *device, const struct request *request, usec_t now)
{
    struct job *job = &device->control.job;
    const struct device_config *config = device->config;
    struct serial_format format;
    struct error advice = {""};
    bool moved = request->unit != device->address;
    if (moved) {
        device->address = request->unit;
        device->trips.address = request->unit;
        memory_save(device, NULL);
        error_format(
            &advice,
            "; it is polled there until a restart, so set \"address: %u\" for \"%s\" in the config",
            device->address, config->name);
    } else if (moves(device)) {
        job_finish(
            device, VERDICT_UNCONFIRMED,
            "the device stored address %u but still answers at %u, perhaps until it restarts: "
            "then set \"address: %u\" in the config",
            the_change(device)->code, device->address, the_change(device)->code);
        return;
    } else if (retunes(device, &format)) {
        error_format(
            &advice,
            "; %s set \"baud: %d\", \"parity: %s\" and \"stop_bits: %d\" for %s in the config, "
            "and reload. Every device on that bus must match",
            request->format ? "it is out of reach until you" : "if it stops answering,",
            format.baud, parity_names[format.parity], format.stop_bits, config->bus->line.port);
    }
    if (advice.message[0])
        log_warning("%s: %s changed%s", config->name, the_change(device)->field->key,
                    advice.message);
    values_report_info(device);
    polling_has(device, GROUP_COMMS, now, WORK_CHORE, now);
    settings_note_applied(device, 0, job->plan.count);
    job_finish(device, VERDICT_CONFIRMED, "%s is written and read back%s",
               the_change(device)->field->key, advice.message);
}

static void take_search(struct device *device, const struct request *request,
                        const struct reply *reply)
{
    struct job *job = &device->control.job;
    const struct change *change = the_change(device);
    job->tries++;
    job->mark = reply->ended + SEARCH_GAP;
    if (reply->outcome != OUTCOME_OK)
        return;
    uint16_t word = reply->values[change->field->address - request->address];
    bool stored = field_merge(change->field, word, change->code) == word;
    bool may_yet_move =
        moves(device) && request->unit == device->address && job->tries <= 2 * PROBES;
    if (stored && !may_yet_move)
        conclude(device, request, reply->ended);
    else if (!stored && (job_was_rejected(job) || job->tries > PROBES))
        job_finish(device, VERDICT_FAILED, "the device %s the new %s",
                   job_was_rejected(job) ? "rejected" : "did not take", change->field->key);
}

static void take_reply(struct device *device, const struct request *request,
                       const struct reply *reply)
{
    struct job *job = &device->control.job;
    if (request->write) {
        job->phase = PHASE_SEARCH;
        job->tries = 0;
        job->mark = reply->ended;
        device->control.pauses_polling = true;
    } else if (job->phase == PHASE_SEARCH) {
        take_search(device, request, reply);
    } else if (reply->outcome != OUTCOME_TIMEOUT && reply->outcome != OUTCOME_PORT) {
        job_finish(device, REFUSED_INVALID, "address %u is in use: something answers there",
                   request->unit);
    } else if (reply->outcome == OUTCOME_TIMEOUT && ++job->tries == PROBES) {
        job->phase = PHASE_WRITE;
    }
}

const struct job_kind job_comms = {.tick = tick, .reply = take_reply};
