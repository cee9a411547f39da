#include "daemon/reports.h"

#include <stdlib.h>

#include "base/log.h"
#include "base/text.h"
#include "outputs/view/payload.h"
#include "outputs/view/review.h"

#define LONGEST_HOLD (250 * MSEC)

/* Few enough that a command never waits long behind them. */
enum {
    REPORTS_PER_ROUND = 8
};

/* A report, or a config that is to be freed once the events before it have gone. */
struct held {
    struct held *next;
    struct report *report;
    struct config *config;
    store_mark mark;
    usec_t until;
};

static void hold(struct held_list *list, struct held held)
{
    struct held *copy = xcalloc(1, sizeof *copy);
    *copy = held;
    *(list->first ? &list->last->next : &list->first) = copy;
    list->last = copy;
}

static void log_event(const struct device_config *device, const struct event *event)
{
    json_auto_t *payload = payload_event(device, event);
    const char *name = device->name, *type = json_text_at(payload, "event_type");
    const char *source = json_text_at(payload, "source");
    const char *description = json_text_at(payload, "description");
    switch (event->type) {
    case EVENT_TRIP:
        log_warning("%s: trip: %s%s", name, description,
                    event->trip.recovered ? " (recovered from its log)" : "");
        break;
    case EVENT_SETTING_CHANGED:
        log_notice("%s: %s changed from %s to %s (%s)", name, event->setting.field->key,
                   json_describe(json_object_get(payload, "old")).text,
                   json_describe(json_object_get(payload, "new")).text, source);
        break;
    case EVENT_OPENED:
    case EVENT_CLOSED:
        log_notice("%s: %s (%s)", name, type, source);
        break;
    case EVENT_FAULT:
    case EVENT_FAULT_CLEARED:
        log_warning("%s: %s: %s", name, type, description);
        break;
    case EVENT_ALARM:
    case EVENT_ALARM_CLEARED:
        log_warning("%s: %s: %s at %s, as worked out by the gateway", name, type,
                    json_text_at(payload, "stage"),
                    json_describe(json_object_get(payload, "value")).text);
        break;
    case EVENT_OVERLOAD:
    case EVENT_OVERLOAD_CLEARED:
        log_warning("%s: %s at %s%%", name, type,
                    json_describe(json_object_get(payload, "load")).text);
        break;
    }
}

static void log_result(const char *device, const json_t *result)
{
    AUTO_FREE char *id = json_to_text(json_object_get(result, "id"));
    const char *command = json_text_at(result, "command"), *reason = json_text_at(result, "reason");
    const char *status = json_text_at(result, "status");
    log_at(text_equal(status, "confirmed") ? LOG_NOTICE : LOG_WARNING,
           "audit: %s: %s, id %s%s: %s%s%s: %s", device, command ? command : "command", id,
           json_object_get(result, "repeat") ? " (repeated, not acted on)" : "", status,
           reason ? ", " : "", reason ? reason : "", json_text_at(result, "message"));
}

static void renew_findings(struct reports *reports, const struct report *cause)
{
    struct view *view = reports->view;
    for (size_t i = 0; i < view->config->device_count; i++) {
        struct device_view *device = &view->devices[i];
        if (review_is_due(device, cause) && review_device(view, device, clock_now()))
            outputs_take(reports->outputs,
                         &(struct report){.kind = REPORT_FINDINGS, .device = device->config});
    }
}

static void pass_on(struct reports *reports, struct report *report)
{
    if (report->kind == REPORT_EVENTS) {
        outputs_take(reports->outputs, report);
        for (size_t i = 0; i < report->events.count; i++)
            log_event(report->device, &report->events.list[i]);
    } else if (report->kind == REPORT_RESULT) {
        reports->view->commands_under_way -= report->result.ticket != 0;
        log_result(report->result.name, report->result.payload);
        outputs_take(reports->outputs, report);
    } else {
        if (view_update(reports->view, report, clock_now()))
            outputs_take(reports->outputs, report);
        renew_findings(reports, report);
    }
    report_destroy(report);
}

static void release_from(struct reports *reports, struct held_list *list, usec_t now)
{
    for (struct held *held; (held = list->first); free(held)) {
        if (!store_is_done(reports->store, held->mark) && now < held->until)
            return;
        list->first = held->next;
        if (held->report)
            pass_on(reports, held->report);
        else
            config_destroy(held->config);
    }
}

static void release(struct reports *reports)
{
    release_from(reports, &reports->events, clock_now());
    release_from(reports, &reports->others, clock_now());
}

static void hold_other(struct reports *reports, struct report *report)
{
    hold(&reports->others, (struct held){.report = report,
                                         .mark = reports->written,
                                         .until = clock_now() + LONGEST_HOLD});
}

static struct report *copy_of(struct report report)
{
    struct report *copy = xcalloc(1, sizeof *copy);
    *copy = report;
    return copy;
}

static void take_events(struct reports *reports, struct report *report)
{
    const struct event *list = report->events.list;
    json_auto_t *events = json_array();
    AUTO_FREE char *lead_up = NULL;
    for (size_t i = 0; i < report->events.count; i++) {
        json_array_append_new(events, payload_event(report->device, &list[i]));
        /* What was measured of late did not lead up to a recovered trip. */
        if (!lead_up && list[i].type == EVENT_TRIP && !list[i].trip.recovered) {
            json_auto_t *samples =
                trend_to_json(&reports->view->devices[report->device->index].trend, clock_now());
            lead_up = json_to_text(samples);
        }
    }
    reports->written = store_record(
        reports->store, &(struct journal_entry){.device = report->device->name,
                                                .former_name = report->events.former_name,
                                                .events = events,
                                                .memory = report->events.memory,
                                                .lead_up = lead_up});
    hold(&reports->events,
         (struct held){.report = report, .mark = reports->written, .until = NEVER});
}

/* A result waits for its own write too, so that a repeat gets the same one after a crash. */
static void take_result(struct reports *reports, struct report *report)
{
    if (report->result.settings)
        review_result(reports->view, report->result.name, report->result.settings,
                      report->result.payload);
    store_mark written;
    size_t repeats =
        answers_conclude(reports->answers, report->result.ticket, report->result.payload, &written);
    reports->written = MAX(reports->written, written);
    hold_other(reports, report);
    while (repeats-- > 0) {
        json_t *payload = json_deep_copy(report->result.payload);
        json_object_set_new(payload, "repeat", json_true());
        hold_other(reports, copy_of((struct report){.kind = REPORT_RESULT,
                                                    .result = {.name = xstrdup(report->result.name),
                                                               .payload = payload}}));
    }
}

static void take(struct reports *reports, struct report *report)
{
    if (report->kind == REPORT_LOG) {
        log_at(report->log.priority, "%s", report->log.line);
        report_destroy(report);
    } else if (report->kind == REPORT_EVENTS) {
        take_events(reports, report);
    } else if (report->kind == REPORT_RESULT) {
        take_result(reports, report);
    } else {
        hold_other(reports, report);
    }
    release(reports);
}

static void take_queued(struct reports *reports, size_t limit)
{
    for (struct report *report; limit-- > 0 && (report = queue_pop(&reports->queue));)
        take(reports, report);
}

void reports_add(struct reports *reports, struct report report)
{
    take(reports, copy_of(report));
}

void reports_tick(struct reports *reports)
{
    /* A write at a time, so that a state which came between two events stays between them. */
    for (size_t i = 0; i < REPORTS_PER_ROUND && store_collect(reports->store); i++)
        release(reports);
    take_queued(reports, REPORTS_PER_ROUND);
    release(reports);
}

usec_t reports_due(const struct reports *reports)
{
    return reports->others.first ? reports->others.first->until : NEVER;
}

void reports_flush(struct reports *reports)
{
    take_queued(reports, SIZE_MAX);
    release_from(reports, &reports->events, clock_now());
    release_from(reports, &reports->others, NEVER);
}

void reports_drain(struct reports *reports)
{
    take_queued(reports, SIZE_MAX);
    store_wait(reports->store, reports->written, clock_now() + LONGEST_HOLD);
    reports_flush(reports);
}

void reports_follow(struct reports *reports, struct view *view)
{
    reports->view = view;
    for (size_t i = 0; i < view->config->device_count; i++)
        review_device(view, &view->devices[i], clock_now());
}

void reports_retire_config(struct reports *reports, struct config *config)
{
    /* The results of commands that the reload cut short refer to its profiles. */
    take_queued(reports, queue_length(&reports->queue));
    hold(&reports->events, (struct held){.config = config, .until = NEVER});
    release(reports);
}

void reports_init(struct reports *reports, struct store *store, struct answers *answers,
                  struct outputs *outputs, struct view *view)
{
    *reports =
        (struct reports){.answers = answers, .outputs = outputs, .store = store, .view = view};
    queue_init(&reports->queue);
}

void reports_finish(struct reports *reports)
{
    store_wait(reports->store, reports->written, NEVER);
    reports_flush(reports);
    queue_finish(&reports->queue);
}
