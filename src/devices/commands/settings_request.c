#include "devices/commands/settings_request.h"

#include <stdlib.h>

#include "base/text.h"

enum group settings_group(const struct field *field)
{
    static const enum group groups[SECTION_COUNT] = {[SECTION_MEASUREMENTS] = GROUP_MEASUREMENTS,
                                                     [SECTION_NAMEPLATE] = GROUP_NAMEPLATE,
                                                     [SECTION_COMMS] = GROUP_COMMS,
                                                     [SECTION_SETTINGS] = GROUP_SETTINGS};
    return groups[field->section];
}

static bool has_fresh_reads(const struct job *job, usec_t since, usec_t now)
{
    struct unit *unit = job->target->unit;
    const char *key;
    const json_t *value;
    if (!unit_require_read(unit, GROUP_NAMEPLATE, since, WORK_COMMAND, now) ||
        !unit_require_identity(unit, WORK_COMMAND, now))
        return false;
    json_object_foreach (job->order->values, key, value)
        if (!unit_require_read(unit,
                               settings_group(profile_field(job->target->config->profile, key)),
                               since, WORK_COMMAND, now))
            return false;
    return true;
}

/* A write carries the other bits of a shared register along, so if those read blank they must be
 * known to be true. Returns from when on a read can show that. */
static usec_t shared_bits_known_at(const struct job *job, const struct settings_plan *plan)
{
    struct unit *unit = job->target->unit;
    usec_t time = LONG_AGO;
    for (size_t i = 0; i < plan->count; i++) {
        const struct field *field = plan->changes[i].field;
        uint16_t word;
        image_get(unit_image(unit), field->address, &word);
        if (field->mask != 0xFFFF && is_blank(word))
            time = MAX(time, blanks_steady_since(unit_blanks(unit), field->address) + BLANK_TIME);
    }
    return time;
}

static void list_plan_in_result(const struct job *job, const struct settings_plan *plan)
{
    const struct image *before = unit_image(job->target->unit);
    const struct scaling *scaling = unit_scaling(job->target->unit);
    json_t *changes = json_array();
    CLEANUP(image_finish) struct image after;
    image_copy(&after, before);
    for (size_t i = 0; i < plan->count; i++) {
        const struct field *field = plan->changes[i].field;
        change_apply(&plan->changes[i], &after);
        json_array_append_new(changes, json_pack("{ss so so}", "setting", field->key, "old",
                                                 field_decode(field, before, scaling), "new",
                                                 field_decode(field, &after, scaling)));
    }
    json_object_update_new(job->order->details,
                           json_pack("{so s[]}", "changes", changes, "applied"));
    if (plan->count > 0 && plan->changes[0].field->section == SECTION_SETTINGS) {
        sample_destroy(job->order->settings);
        job->order->settings = sample_create(before);
        job->order->settings->scaling = *scaling;
    }
}

bool settings_request_prepare(struct job *job, usec_t now)
{
    struct settings_request *request = job->state;
    const struct target *target = job->target;
    struct error error;
    if (!job->may_wait)
        *request =
            (struct settings_request){.read_since = now, .lies = unit_blanks(target->unit)->lies};
    job->may_wait = true;
    if (request->lies != unit_blanks(target->unit)->lies) {
        job_finish(job, REFUSED_OFFLINE,
                   "the device's registers read blank for a moment, as while a controller starts: "
                   "send it again");
        return false;
    }
    if (!has_fresh_reads(job, request->read_since, now))
        return false;

    settings_request_free(request);
    enum verdict verdict = settings_plan(unit_image(target->unit), unit_scaling(target->unit),
                                         job->order->values, &request->plan, &error);
    if (verdict == CHECK_OK)
        verdict = permissions_check(target->config, request->plan.needs, job->order->armed, &error);
    if (verdict != CHECK_OK) {
        job_finish(job, verdict, "%s", error.message);
        return false;
    }
    usec_t known_at = shared_bits_known_at(job, &request->plan);
    if (known_at > request->read_since && !job->order->dry_run) {
        request->read_since = MAX(known_at, now);
        unit_wake_at(target->unit, request->read_since);
        return false;
    }
    list_plan_in_result(job, &request->plan);
    if (request->plan.count == 0)
        job_finish(job, VERDICT_CONFIRMED,
                   "the device has these values already; nothing was written");
    return job->order != NULL;
}

bool settings_request_end_dry_run(struct job *job)
{
    const json_t *change;
    struct error words = {""};
    size_t i;
    if (!job->order->dry_run)
        return false;
    json_array_foreach (json_object_get(job->order->details, "changes"), i, change)
        text_append(words.message, sizeof words.message, "%s%s from %s to %s", i ? ", " : "",
                    json_text_at(change, "setting"),
                    json_describe(json_object_get(change, "old")).text,
                    json_describe(json_object_get(change, "new")).text);
    job_finish(job, VERDICT_CONFIRMED, "dry run, nothing was written: it would change %s",
               words.message);
    return true;
}

void settings_request_note_applied(struct job *job, size_t from, size_t to)
{
    const struct settings_request *request = job->state;
    for (size_t i = from; i < to; i++)
        json_array_append_new(json_object_get(job->order->details, "applied"),
                              json_string(request->plan.changes[i].field->key));
}

void settings_request_free(void *state)
{
    struct settings_request *request = state;
    free(request->plan.changes);
    request->plan = (struct settings_plan){0};
}
