#include "outputs/view/review.h"

#include "base/log.h"
#include "base/text.h"
#include "findings/findings.h"
#include "outputs/view/sample.h"

/* A device that is online but gives no settings must not hold the findings back for ever. */
#define FIRST_READ_TIME MINUTE

enum {
    MOST_IN_A_RESULT = 50
};

static json_t *finding_payload(const struct device_config *device, const struct finding *finding)
{
    json_t *payload = json_pack("{ss ss}", "kind", finding_kind_names[finding->kind], "message",
                                finding->message);
    if (finding->kind == FINDING_PROTECTION_OFF)
        json_object_set_new(payload, "against", json_string(finding->subject));
    if (finding->kind == FINDING_SETTING_DIFFERS)
        json_object_update_new(
            payload, json_pack("{ss so so}", "setting", finding->subject, "approved",
                               json_deep_copy(json_object_get(device->approved, finding->subject)),
                               "actual", json_deep_copy(finding->actual)));
    if (finding->kind == FINDING_NOT_SELECTIVE)
        json_object_update_new(
            payload, json_pack("{ss ss ss si}", "upstream", device_upstream(device)->name, "fault",
                               finding->subject, "stage", stage_names[finding->overlap.stage],
                               "current", finding->overlap.current));
    return payload;
}

/* The list is there only if it has something in it. */
static void add_remark(json_t *payload, const char *key, const char *text)
{
    if (!json_object_get(payload, key))
        json_object_set_new(payload, key, json_array());
    json_t *list = json_object_get(payload, key);
    if (json_array_size(list) < MOST_IN_A_RESULT)
        json_array_append_new(list, json_string(text));
}

json_t *review_payload(const struct findings *findings)
{
    if (!findings)
        return NULL;
    json_t *list = json_array(), *payload = json_pack("{so}", "findings", list);
    for (size_t i = 0; i < findings->count; i++) {
        const struct finding *at = &findings->list[i];
        if (at->kind == FINDING_NOT_CHECKED)
            add_remark(payload, finding_kind_names[at->kind], at->message);
        else
            json_array_append_new(list, finding_payload(findings->device, at));
    }
    for (size_t i = 0; i < findings->note_count; i++)
        add_remark(payload, "notes", findings->notes[i]);
    return payload;
}

/* With `settings` in place of those that the view has of `changed`, which may be NULL. */
static struct findings *find(const struct view *view, const struct device_config *device,
                             const struct device_config *changed, const struct sample *settings)
{
    const struct device_config *pair[] = {device, device_upstream(device)};
    struct evidence evidence[COUNT_OF(pair)] = {0};
    for (size_t i = 0; i < COUNT_OF(pair) && pair[i]; i++) {
        const struct device_view *known = &view->devices[pair[i]->index];
        evidence[i] = pair[i] == changed
                          ? (struct evidence){changed, settings, false}
                          : (struct evidence){pair[i], known->settings, known->settings_outdated};
    }
    return findings_create(&evidence[0], pair[1] ? &evidence[1] : NULL);
}

static bool is_unread(const struct device_view *device)
{
    return !device->settings && profile_has_settings(device->config->profile);
}

static bool is_being_read(const struct view *view, const struct device_config *config, usec_t now)
{
    const struct device_view *device = config ? &view->devices[config->index] : NULL;
    return device && is_unread(device) && device->availability != AVAILABILITY_OFFLINE &&
           now < view->created + FIRST_READ_TIME;
}

bool review_device(const struct view *view, struct device_view *device, usec_t now)
{
    const struct device_config *config = device->config, *upstream = device_upstream(config);
    /* Unless the config asks for a check, a device that never answered has no topic. */
    if (!findings_apply_to(config) || (is_unread(device) && !findings_are_asked_for(config)))
        return false;
    if (!device->findings &&
        (is_being_read(view, config, now) || is_being_read(view, upstream, now)))
        return false;

    struct findings *fresh = find(view, config, NULL, NULL);
    json_auto_t *before = review_payload(device->findings);
    json_auto_t *after = review_payload(fresh);
    for (size_t i = 0; i < fresh->count; i++)
        if (fresh->list[i].kind != FINDING_NOT_CHECKED &&
            !findings_cover(device->findings, &fresh->list[i]))
            log_notice("%s: finding: %s", config->name, fresh->list[i].message);
    findings_destroy(device->findings);
    device->findings = fresh;
    return !json_equal(before, after);
}

bool review_is_due(const struct device_view *device, const struct report *report)
{
    /* The stats come regularly, and so end the wait for a first read. */
    if (report->kind == REPORT_STATS)
        return !device->findings && report->stats.bus == device->config->bus;
    return (report->kind == REPORT_SETTINGS || report->kind == REPORT_ONLINE) &&
           (report->device == device->config || report->device == device_upstream(device->config));
}

static bool takes_effect(const json_t *result, const char *key)
{
    const json_t *applied = json_object_get(result, "applied");
    for (size_t i = 0; i < json_array_size(applied); i++)
        if (text_equal(json_string_value(json_array_get(applied, i)), key))
            return true;
    /* An unconfirmed write may have. */
    return json_is_true(json_object_get(result, "dry_run")) ||
           text_equal(json_text_at(result, "status"), "unconfirmed");
}

static struct sample *settings_after(const struct sample *before, const json_t *result)
{
    struct sample *after = sample_for_profile(before, before->image.profile);
    const json_t *changes = json_object_get(result, "changes");
    for (size_t i = 0; i < json_array_size(changes); i++) {
        const json_t *change = json_array_get(changes, i);
        const struct field *field =
            profile_field(before->image.profile, json_text_at(change, "setting"));
        struct error error;
        uint16_t code, word;
        if (takes_effect(result, field->key) && image_get(&after->image, field->address, &word) &&
            field_encode(field, json_object_get(change, "new"), &after->scaling, &code, &error) ==
                ENCODED) {
            word = field_merge(field, word, code);
            image_store(&after->image, field->address, &word, 1);
        }
    }
    return after;
}

/* Many clients show only the message. */
static void name_in_message(json_t *result, const json_t *created, size_t count)
{
    AUTO_FREE char *more = xasprintf(" (1 of %zu)", count);
    json_object_set_new(result, "message",
                        json_sprintf("%s. Finding%s: %s", json_text_at(result, "message"),
                                     count > 1 ? more : "",
                                     json_text_at(json_array_get(created, 0), "message")));
}

static bool has_note(const struct findings *findings, const char *note)
{
    for (size_t i = 0; i < findings->note_count; i++)
        if (text_equal(findings->notes[i], note))
            return true;
    return false;
}

/* Returns how many findings are new or worse, even if the result has no room for them all. */
static size_t add_created(json_t *result, const struct findings *old, const struct findings *new)
{
    json_t *created = json_object_get(result, "findings");
    size_t count = 0;
    for (size_t i = 0; i < new->count; i++) {
        const struct finding *at = &new->list[i];
        if (at->kind == FINDING_NOT_CHECKED) {
            add_remark(result, finding_kind_names[at->kind], at->message);
        } else if (!findings_cover(old, at)) {
            json_auto_t *entry = finding_payload(new->device, at);
            json_object_set_new(entry, "device", json_string(new->device->name));
            if (json_array_size(created) < MOST_IN_A_RESULT)
                json_array_append(created, entry);
            count++;
        }
    }
    for (size_t i = 0; i < new->note_count; i++)
        if (!has_note(old, new->notes[i]))
            add_remark(result, "notes", new->notes[i]);
    return count;
}

void review_result(const struct view *view, const char *name, const struct sample *before,
                   json_t *result)
{
    const struct device_config *device = config_device(view->config, name);
    if (!device)
        return;
    struct sample *after = settings_after(before, result);
    json_t *created = json_array();
    json_object_set_new(result, "findings", created);
    size_t count = 0;
    for (size_t i = 0; i < view->config->device_count; i++) {
        const struct device_config *other = &view->config->devices[i];
        if (other != device && device_upstream(other) != device)
            continue;
        struct findings *old = find(view, other, device, before);
        struct findings *new = find(view, other, device, after);
        count += add_created(result, old, new);
        findings_destroy(old);
        findings_destroy(new);
    }
    sample_destroy(after);
    if (count > 0)
        name_in_message(result, created, count);
}
