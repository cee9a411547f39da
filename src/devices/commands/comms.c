/* Changing a device's address or line settings. Afterwards it may answer the old way or the new, so
 * it is looked for in both, and ordinary polling waits. */
#include "base/log.h"
#include "base/text.h"
#include "devices/commands/settings_request.h"

#define SEARCH_TIME (4 * SECOND)
#define SEARCH_GAP (100 * MSEC)

enum {
    PROBES = 2
};

struct comms_job {
    struct settings_request request;
    enum {
        COMMS_PLANNING,
        COMMS_PROBING, /* that nothing answers at the new address */
        COMMS_WRITING,
        COMMS_SEARCHING,
    } state;
    unsigned tries;
    usec_t search_at;
    struct serial_format format;
};

static const struct change *the_change(const struct job *job)
{
    const struct comms_job *comms = job->state;
    return &comms->request.plan.changes[0];
}

static bool moves(const struct job *job)
{
    return text_equal(the_change(job)->field->key, "address");
}

/* Works out the line format that the device will have. Returns whether that is another. */
static bool retunes(const struct job *job, struct serial_format *format)
{
    const struct change *change = the_change(job);
    const struct serial_format *present = &job->target->config->bus->line.format;
    CLEANUP(image_finish) struct image after;
    image_copy(&after, unit_image(job->target->unit));
    change_apply(change, &after);
    json_auto_t *value = field_decode(change->field, &after, unit_scaling(job->target->unit));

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

static bool address_is_free_in_config(struct job *job)
{
    const struct bus_config *bus = job->target->config->bus;
    for (size_t i = 0; i < bus->device_count; i++) {
        const struct device_config *other = &bus->devices[i];
        if (other != job->target->config && other->address == the_change(job)->code) {
            job_finish(job, REFUSED_INVALID, "address %d is in use by \"%s\"", other->address,
                       other->name);
            return false;
        }
    }
    return true;
}

/* Turns between the new way, which is tried first, and the old. */
static void ask_search(struct job *job, usec_t now)
{
    struct comms_job *comms = job->state;
    const struct change *change = the_change(job);
    bool new_way = comms->tries % 2 == 0;
    job_ask_read(job, change->field->address, now);
    if (new_way && moves(job))
        job->request.unit = (uint8_t)change->code;
    else if (new_way && retunes(job, &comms->format))
        job->request.format = &comms->format;
}

static void tick(struct job *job, usec_t now)
{
    struct comms_job *comms = job->state;
    struct unit *unit = job->target->unit;
    if (comms->state == COMMS_PLANNING) {
        if (!settings_request_prepare(job, now) || (moves(job) && !address_is_free_in_config(job)))
            return;
        comms->state = moves(job) ? COMMS_PROBING : COMMS_WRITING;
    }
    const struct change *change = the_change(job);
    if (comms->state == COMMS_PROBING) {
        job_ask_read(job, job->target->config->profile->status_address, now);
        job->request.unit = (uint8_t)change->code;
        job->request.linger = true;
    } else if (comms->state == COMMS_WRITING) {
        uint16_t word;
        if (settings_request_end_dry_run(job))
            return;
        image_get(unit_image(unit), change->field->address, &word);
        job_ask_write(job, change->field->address, field_merge(change->field, word, change->code));
    } else if (now >= job->written_at + SEARCH_TIME + 2 * unit_timing(unit)->timeout) {
        job_finish(job, VERDICT_UNCONFIRMED,
                   "written, but the device answers neither the old way nor the new: "
                   "look for it with \"breaker2mqtt scan\"");
    } else {
        unit_wake_at(unit, MAX(comms->search_at, now + SEARCH_GAP));
        if (now >= comms->search_at)
            ask_search(job, now);
    }
}

static void conclude(struct job *job, usec_t now)
{
    const struct target *target = job->target;
    const struct device_config *config = target->config;
    const struct request *request = &job->request;
    const struct change *change = the_change(job);
    struct serial_format format;
    struct error advice = {""};
    if (request->unit != unit_address(target->unit)) {
        unit_move(target->unit, request->unit, now);
        reporter_save(target->reporter);
        error_format(
            &advice,
            "; it is polled there until a restart, so set \"address: %u\" for \"%s\" in the config",
            request->unit, config->name);
    } else if (moves(job)) {
        job_finish(
            job, VERDICT_UNCONFIRMED,
            "the device stored address %u but still answers at %u, perhaps until it restarts: "
            "then set \"address: %u\" in the config",
            change->code, request->unit, change->code);
        return;
    } else if (retunes(job, &format)) {
        error_format(
            &advice,
            "; %s set \"baud: %d\", \"parity: %s\" and \"stop_bits: %d\" for %s in the config, "
            "and reload. Every device on that bus must match",
            request->format ? "it is out of reach until you" : "if it stops answering,",
            format.baud, parity_names[format.parity], format.stop_bits, config->bus->line.port);
    }
    if (advice.message[0])
        log_warning("%s: %s changed%s", config->name, change->field->key, advice.message);
    values_report_info(target->values);
    unit_require_read(target->unit, GROUP_COMMS, now, WORK_CHORE, now);
    settings_request_note_applied(job, 0, 1);
    job_finish(job, VERDICT_CONFIRMED, "%s is written and read back%s", change->field->key,
               advice.message);
}

static void take_search(struct job *job, const struct reply *reply, bool believed)
{
    struct comms_job *comms = job->state;
    const struct change *change = the_change(job);
    bool old_address = job->request.unit == unit_address(job->target->unit);
    comms->tries++;
    comms->search_at = reply->ended + SEARCH_GAP;
    if (reply->outcome != OUTCOME_OK)
        return;
    uint16_t word = reply->values[change->field->address - job->request.address];
    if (old_address && !believed)
        return;
    /* Nothing answered at the new address before, so even a blank answer shows the move. */
    bool stored =
        field_merge(change->field, word, change->code) == word || (!old_address && is_blank(word));
    bool may_yet_move = moves(job) && old_address && comms->tries <= 2 * PROBES;
    if (stored && !may_yet_move)
        conclude(job, reply->ended);
    else if (!stored && (job->rejection || comms->tries > PROBES))
        job_finish(job, VERDICT_FAILED, "the device %s the new %s",
                   job->rejection ? "rejected" : "did not take", change->field->key);
}

static void take_reply(struct job *job, const struct reply *reply, bool believed)
{
    struct comms_job *comms = job->state;
    if (job->request.write) {
        comms->state = COMMS_SEARCHING;
        comms->tries = 0;
        comms->search_at = reply->ended;
        unit_pause(job->target->unit, true);
    } else if (comms->state == COMMS_SEARCHING) {
        take_search(job, reply, believed);
    } else if (reply->outcome != OUTCOME_TIMEOUT && reply->outcome != OUTCOME_PORT) {
        job_finish(job, REFUSED_INVALID, "address %u is in use: something answers there",
                   job->request.unit);
    } else if (reply->outcome == OUTCOME_TIMEOUT && ++comms->tries == PROBES) {
        comms->state = COMMS_WRITING;
    }
}

const struct job_kind job_comms = {.state_size = sizeof(struct comms_job),
                                   .tick = tick,
                                   .reply = take_reply,
                                   .free_state = settings_request_free};
