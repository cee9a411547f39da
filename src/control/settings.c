/* Writing settings: read afresh, check everything, then write and read back one register at a time.
 */
#include "base/text.h"
#include "device/state.h"

#define READING_TIME (5 * SECOND)
#define READ_BACK_TIME (4 * SECOND)
#define READ_BACK_GAP (150 * MSEC)

/* A device may show a new value only once it has stored it. */
enum {
    READ_BACKS = 3
};
enum {
    PHASE_PLAN,
    PHASE_WRITE,
    PHASE_READ_BACK
};

static bool has_fresh_reads(struct device *device, usec_t now)
{
    static const enum group groups[SECTION_COUNT] = {[SECTION_MEASUREMENTS] = GROUP_MEASUREMENTS,
                                                     [SECTION_NAMEPLATE] = GROUP_NAMEPLATE,
                                                     [SECTION_COMMS] = GROUP_COMMS,
                                                     [SECTION_SETTINGS] = GROUP_SETTINGS};
    const struct job *job = &device->control.job;
    const char *key;
    const json_t *value;
    if (!polling_has(device, GROUP_NAMEPLATE, MAX(job->started, device->doubt_since), WORK_COMMAND,
                     now))
        return false;
    json_object_foreach (job->order->values, key, value)
        if (!polling_has(device, groups[profile_field(device->profile, key)->section], job->started,
                         WORK_COMMAND, now))
            return false;
    return true;
}

static void list_plan_in_result(struct device *device)
{
    const struct job *job = &device->control.job;
    const struct image *before = &device->reader.image;
    json_t *changes = json_array();
    CLEANUP(image_finish) struct image after;
    image_copy(&after, before);
    for (size_t i = 0; i < job->plan.count; i++) {
        const struct field *field = job->plan.changes[i].field;
        change_apply(&job->plan.changes[i], &after);
        json_t *old = field_decode(field, before, &device->scaling);
        json_t *new = field_decode(field, &after, &device->scaling);
        json_array_append_new(
            changes, json_pack("{ss so so}", "setting", field->key, "old", old, "new", new));
    }
    json_object_update_new(job->order->details,
                           json_pack("{so s[]}", "changes", changes, "applied"));
}

bool settings_prepare(struct device *device, usec_t now)
{
    struct job *job = &device->control.job;
    struct error error;
    job->deadline = job->started + READING_TIME;
    if (!has_fresh_reads(device, now))
        return false;

    enum verdict verdict = settings_plan(&device->reader.image, &device->scaling,
                                         job->order->values, &job->plan, &error);
    if (verdict == VERDICT_CONFIRMED)
        verdict = admission_check(device, job->plan.needs, job->order->armed, &error);
    if (verdict != VERDICT_CONFIRMED) {
        job_finish(device, verdict, "%s", error.message);
        return false;
    }
    list_plan_in_result(device);
    if (job->plan.count == 0)
        job_finish(device, VERDICT_CONFIRMED,
                   "the device has these values already; nothing was written");
    return job->order != NULL;
}

bool settings_end_dry_run(struct device *device)
{
    const struct order *order = device->control.job.order;
    const json_t *change;
    struct error words = {""};
    size_t i;
    if (!order->dry_run)
        return false;
    json_array_foreach (json_object_get(order->details, "changes"), i, change)
        text_append(words.message, sizeof words.message, "%s%s from %s to %s", i ? ", " : "",
                    json_text_at(change, "setting"),
                    json_describe(json_object_get(change, "old")).text,
                    json_describe(json_object_get(change, "new")).text);
    job_finish(device, VERDICT_CONFIRMED, "dry run, nothing was written: it would change %s",
               words.message);
    return true;
}

void settings_note_applied(struct device *device, size_t from, size_t to)
{
    const struct job *job = &device->control.job;
    for (size_t i = from; i < to; i++)
        json_array_append_new(json_object_get(job->order->details, "applied"),
                              json_string(job->plan.changes[i].field->key));
}

/* The end of the changes that go into the same register as the one at job->step. */
static size_t step_end(const struct job *job)
{
    size_t end = job->step;
    while (end < job->plan.count &&
           job->plan.changes[end].field->address == job->plan.changes[job->step].field->address)
        end++;
    return end;
}

static struct error list_keys(const struct job *job, size_t from, size_t to)
{
    struct error list = {""};
    for (size_t i = from; i < to; i++)
        text_append(list.message, sizeof list.message, "%s%s", i > from ? ", " : "",
                    job->plan.changes[i].field->key);
    if (from >= to)
        error_format(&list, "none");
    return list;
}

static void stop(struct device *device, enum verdict verdict, const char *why, usec_t now)
{
    const struct job *job = &device->control.job;
    polling_has(device, GROUP_SETTINGS, now, WORK_COMMAND, now);
    job_finish(device, verdict, "%s: %s. Took effect: %s. Not tried: %s",
               list_keys(job, job->step, step_end(job)).message, why,
               list_keys(job, 0, job->step).message,
               list_keys(job, step_end(job), job->plan.count).message);
}

static void ask_write(struct device *device, usec_t now)
{
    const struct job *job = &device->control.job;
    uint16_t address = job->plan.changes[job->step].field->address, word;
    /* What is back may be another unit, which the plan is not for. */
    if (job->lost_device || !image_get(&device->reader.image, address, &word)) {
        stop(device, job->written ? VERDICT_FAILED : REFUSED_OFFLINE,
             "not written, as the device went offline", now);
        return;
    }
    for (size_t i = job->step; i < step_end(job); i++)
        word = field_merge(job->plan.changes[i].field, word, job->plan.changes[i].code);
    job_ask_write(device, WORK_COMMAND, address, word);
}

static void tick(struct device *device, usec_t now)
{
    struct job *job = &device->control.job;
    if (job->phase == PHASE_PLAN) {
        if (!settings_prepare(device, now) || settings_end_dry_run(device))
            return;
        job->phase = PHASE_WRITE;
    }
    if (job->phase == PHASE_WRITE) {
        ask_write(device, now);
    } else if (now >= job->written_at + READ_BACK_TIME) {
        stop(device, job_was_rejected(job) ? VERDICT_FAILED : VERDICT_UNCONFIRMED,
             "written, but it could not be read back", now);
    } else {
        device_wake_at(device, now < job->mark ? job->mark : job->written_at + READ_BACK_TIME);
        if (now >= job->mark)
            job_ask_read(device, job->plan.changes[job->step].field->address, now);
    }
}

static bool reads_back(const struct device *device)
{
    const struct job *job = &device->control.job;
    for (size_t i = job->step; i < step_end(job); i++) {
        uint16_t code;
        if (!field_code(job->plan.changes[i].field, &device->reader.image, &code) ||
            code != job->plan.changes[i].code)
            return false;
    }
    return true;
}

static void take_read_back(struct device *device, usec_t now)
{
    struct job *job = &device->control.job;
    if (reads_back(device)) {
        settings_note_applied(device, job->step, step_end(job));
        job->step = step_end(job);
        job->phase = PHASE_WRITE;
        if (job->step < job->plan.count)
            return;
        if (device->tasks[GROUP_SETTINGS].fresh != LONG_AGO)
            values_report_settings(device);
        json_object_clear(device->written);
        job_finish(device, VERDICT_CONFIRMED, "written and read back: %s",
                   list_keys(job, 0, job->plan.count).message);
    } else if (job_was_rejected(job) || ++job->tries >= READ_BACKS) {
        json_auto_t *found = field_decode(job->plan.changes[job->step].field, &device->reader.image,
                                          &device->scaling);
        struct error why;
        error_format(&why, "reads back as %s", json_describe(found).text);
        if (job_was_rejected(job))
            error_prepend(&why, "the device rejected it with exception %02X, and it ",
                          job->exception);
        stop(device, VERDICT_FAILED, why.message, now);
    }
}

static void take_reply(struct device *device, const struct request *request,
                       const struct reply *reply)
{
    struct job *job = &device->control.job;
    job->mark = reply->ended + (request->write ? 0 : READ_BACK_GAP);
    if (request->write) {
        job->phase = PHASE_READ_BACK;
        job->tries = 0;
        for (size_t i = job->step; i < step_end(job); i++)
            json_object_set_new(device->written, job->plan.changes[i].field->key,
                                json_integer(job->plan.changes[i].code));
    } else if (reply->outcome == OUTCOME_OK) {
        take_read_back(device, reply->ended);
    }
}

const struct job_kind job_settings = {.tick = tick, .reply = take_reply};
