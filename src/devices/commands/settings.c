/* Writing settings: after the plan, one register at a time is written and read back. */
#include "base/text.h"
#include "devices/commands/settings_request.h"

#define STEP_TIME (4 * SECOND)
#define READ_GAP (150 * MSEC)
/* A write that cannot follow its read at once, as behind an open, waits for another. A device that
 * needs a pause can never follow at once, so each further read keeps twice as long. */
#define READ_KEEPS (50 * MSEC)
#define LONGEST_READ_KEEPS (400 * MSEC)

/* A device may show a new value only once it has stored it. */
enum {
    READ_BACKS = 3
};

struct settings_job {
    struct settings_request request;
    enum {
        SET_PLANNING,
        SET_REREADING, /* a register with other bits, which the panel may have changed */
        SET_WRITING,
        SET_READING_BACK,
        SET_PROVING, /* that a blank value which was read back is no blank controller's */
    } state;
    size_t step; /* the first change of the register under way */
    usec_t step_began, read_at, read_keeps;
    unsigned read_backs;
};

static const struct change *change_at(const struct settings_job *set, size_t index)
{
    return &set->request.plan.changes[index];
}

/* The end of the changes that go into the register under way. */
static size_t step_end(const struct settings_job *set)
{
    size_t end = set->step;
    while (end < set->request.plan.count &&
           change_at(set, end)->field->address == change_at(set, set->step)->field->address)
        end++;
    return end;
}

static struct error list_keys(const struct settings_job *set, size_t from, size_t to)
{
    struct error list = {""};
    for (size_t i = from; i < to; i++)
        text_append(list.message, sizeof list.message, "%s%s", i > from ? ", " : "",
                    change_at(set, i)->field->key);
    if (from >= to)
        error_format(&list, "none");
    return list;
}

static void stop(struct job *job, enum verdict verdict, const char *why, usec_t now)
{
    const struct settings_job *set = job->state;
    unit_require_read(job->target->unit, GROUP_SETTINGS, now, WORK_COMMAND, now);
    job_finish(job, verdict, "%s: %s. Took effect: %s. Not tried: %s",
               list_keys(set, set->step, step_end(set)).message, why,
               list_keys(set, 0, set->step).message,
               list_keys(set, step_end(set), set->request.plan.count).message);
}

static void begin_step(struct settings_job *set, usec_t now)
{
    set->state = change_at(set, set->step)->field->mask == 0xFFFF ? SET_WRITING : SET_REREADING;
    set->step_began = set->read_at = now;
    set->read_keeps = READ_KEEPS;
}

static void end_step(struct job *job, usec_t now)
{
    struct settings_job *set = job->state;
    settings_request_note_applied(job, set->step, step_end(set));
    set->step = step_end(set);
    if (set->step < set->request.plan.count) {
        begin_step(set, now);
        return;
    }
    values_report_settings(job->target->values);
    job_finish(job, VERDICT_CONFIRMED, "written and read back: %s",
               list_keys(set, 0, set->request.plan.count).message);
}

static bool reads_back(const struct job *job)
{
    const struct settings_job *set = job->state;
    for (size_t i = set->step; i < step_end(set); i++) {
        uint16_t code;
        if (!field_code(change_at(set, i)->field, unit_image(job->target->unit), &code) ||
            code != change_at(set, i)->code)
            return false;
    }
    return true;
}

/* The plan, and the permissions that it needs, rest on the old values. */
static bool was_changed_at_panel(const struct job *job)
{
    const struct settings_job *set = job->state;
    for (size_t i = set->step; i < step_end(set); i++) {
        const struct change *change = change_at(set, i);
        uint16_t code;
        if (field_code(change->field, unit_image(job->target->unit), &code) &&
            code != change->old_code && code != change->code)
            return true;
    }
    return false;
}

static void ask_read(struct job *job, usec_t now)
{
    const struct settings_job *set = job->state;
    if (now < set->read_at)
        unit_wake_at(job->target->unit, set->read_at);
    else
        job_ask_read(job, change_at(set, set->step)->field->address, now);
}

static void ask_write(struct job *job, usec_t now)
{
    struct settings_job *set = job->state;
    const struct field *field = change_at(set, set->step)->field;
    uint16_t word;
    if (field->mask != 0xFFFF && set->state == SET_WRITING &&
        now > set->read_at + set->read_keeps + unit_timing(job->target->unit)->gap) {
        set->state = SET_REREADING;
        set->read_keeps = MIN(2 * set->read_keeps, LONGEST_READ_KEEPS);
    }
    if (set->state == SET_REREADING ||
        !image_get(unit_image(job->target->unit), field->address, &word)) {
        ask_read(job, now);
        return;
    }
    for (size_t i = set->step; i < step_end(set); i++)
        word = field_merge(change_at(set, i)->field, word, change_at(set, i)->code);
    job_ask_write(job, field->address, word);
}

static void tick(struct job *job, usec_t now)
{
    struct settings_job *set = job->state;
    struct unit *unit = job->target->unit;
    if (set->state == SET_PLANNING) {
        if (!settings_request_prepare(job, now) || settings_request_end_dry_run(job))
            return;
        begin_step(set, now);
    }
    if (set->state == SET_PROVING &&
        unit_require_read(unit, settings_group(change_at(set, set->step)->field), set->read_at,
                          WORK_COMMAND, now)) {
        if (reads_back(job))
            end_step(job, now);
        else
            set->state = SET_READING_BACK;
    }
    if (!job->order)
        return;

    bool before_write = set->state == SET_REREADING || set->state == SET_WRITING;
    bool too_late = now >= set->step_began + STEP_TIME + 2 * unit_timing(unit)->timeout;
    unit_wake_at(unit, set->step_began + STEP_TIME + 2 * unit_timing(unit)->timeout);
    /* What is back may be another unit, which the plan is not for. */
    if (before_write && (job->lost_device || too_late))
        stop(job, job->written ? VERDICT_FAILED : REFUSED_OFFLINE,
             "not written, as the device could not be read", now);
    else if (before_write)
        ask_write(job, now);
    else if (too_late)
        stop(job, job->rejection ? VERDICT_FAILED : VERDICT_UNCONFIRMED,
             "written, but it could not be read back", now);
    else if (set->state == SET_READING_BACK)
        ask_read(job, now);
}

static void take_read_back(struct job *job, usec_t now)
{
    struct settings_job *set = job->state;
    const struct field *field = change_at(set, set->step)->field;
    struct unit *unit = job->target->unit;
    uint16_t word;
    image_get(unit_image(unit), field->address, &word);
    if (reads_back(job) && is_blank(word)) {
        set->state = SET_PROVING;
        set->read_at = now;
    } else if (reads_back(job)) {
        end_step(job, now);
    } else if (job->rejection || ++set->read_backs >= READ_BACKS) {
        json_auto_t *found = field_decode(field, unit_image(unit), unit_scaling(unit));
        struct error why;
        error_format(&why, "reads back as %s", json_describe(found).text);
        if (job->rejection)
            error_prepend(&why, "the device rejected it with exception %02X (%s), and it ",
                          job->rejection, exception_name(job->rejection));
        stop(job, VERDICT_FAILED, why.message, now);
    }
}

static void take_reply(struct job *job, const struct reply *reply, bool believed)
{
    struct settings_job *set = job->state;
    if (job->request.write) {
        set->state = SET_READING_BACK;
        set->step_began = set->read_at = reply->ended;
        set->read_backs = 0;
        for (size_t i = set->step; i < step_end(set); i++)
            values_expect(job->target->values, change_at(set, i)->field, change_at(set, i)->code,
                          reply->ended);
    } else if (set->state == SET_READING_BACK) {
        set->read_at = reply->ended + READ_GAP;
        if (believed)
            take_read_back(job, reply->ended);
    } else if (believed && was_changed_at_panel(job)) {
        stop(job, job->written ? VERDICT_FAILED : REFUSED_BUSY,
             "not written, as it has just been changed on the device", reply->ended);
    } else if (believed) {
        set->state = SET_WRITING;
        set->read_at = reply->ended;
    } else if (reply->outcome == OUTCOME_OK) {
        stop(job, job->written ? VERDICT_FAILED : REFUSED_OFFLINE,
             "not written, as its register read blank", reply->ended);
    }
}

const struct job_kind job_settings = {.state_size = sizeof(struct settings_job),
                                      .tick = tick,
                                      .reply = take_reply,
                                      .free_state = settings_request_free};
