#include "findings/findings.h"

#include <stdlib.h>

#include "base/text.h"

const char *const finding_kind_names[] = {
    [FINDING_PROTECTION_OFF] = "protection_off",
    [FINDING_SETTING_DIFFERS] = "setting_differs",
    [FINDING_NOT_SELECTIVE] = "not_selective",
    [FINDING_NOT_CHECKED] = "not_checked",
};

static const char *const phase_settings[] = {"long_delay_current", "short_delay_current",
                                             "instantaneous_current"};

/* Takes over `message`. */
static struct finding *add(struct findings *findings, enum finding_kind kind, const char *subject,
                           char *message)
{
    findings->list = xreallocarray(findings->list, findings->count + 1, sizeof *findings->list);
    struct finding *finding = &findings->list[findings->count++];
    *finding = (struct finding){.kind = kind, .subject = subject};
    finding->message = message;
    return finding;
}

/* The model has at least one of these settings, and all that it has are off. */
static bool are_all_off(const struct image *image, const char *const *keys, size_t count)
{
    size_t off = 0, present = 0;
    for (size_t i = 0; i < count; i++) {
        const struct field *field = profile_field(image->profile, keys[i]);
        present += field != NULL;
        off += field && field_is_off(field, image);
    }
    return present > 0 && off == present;
}

static void check_protection(struct findings *findings, const struct image *image)
{
    const char *name = findings->device->name;
    if (are_all_off(image, phase_settings, 1))
        add(findings, FINDING_PROTECTION_OFF, "overload",
            xasprintf("%s does not protect against overload: its long-delay protection is off.",
                      name));
    if (are_all_off(image, phase_settings + 1, 2))
        add(findings, FINDING_PROTECTION_OFF, "short_circuit",
            xasprintf("%s does not protect against a short circuit: its short-delay and "
                      "instantaneous protections are off.",
                      name));
}

static char *describe_value(const struct field *field, const json_t *value)
{
    if (json_is_string(value))
        return xstrdup(json_string_value(value));
    return xasprintf("%s%s%s", json_describe(value).text, field->unit ? " " : "",
                     field->unit ? field->unit : "");
}

static bool is_checked(const struct device_config *device, const struct field *field)
{
    for (size_t i = 0; i < COUNT_OF(phase_settings); i++)
        if (text_equal(field->key, phase_settings[i]))
            return true;
    return json_object_get(device->approved, field->key);
}

static void check_values(struct findings *findings, const struct sample *settings)
{
    const struct device_config *device = findings->device;
    struct phrase unknown = {""};
    for (size_t i = 0; i < device->profile->field_count; i++) {
        const struct field *field = &device->profile->fields[i];
        if (!is_checked(device, field))
            continue;
        const json_t *approved = json_object_get(device->approved, field->key);
        json_auto_t *actual = field_decode(field, &settings->image, &settings->scaling);
        if (json_is_null(actual)) {
            text_append(unknown.text, sizeof unknown.text, "%s%s", unknown.text[0] ? ", " : "",
                        field->key);
        } else if (approved && !json_equal(approved, actual)) {
            AUTO_FREE char *is = describe_value(field, actual);
            AUTO_FREE char *should_be = describe_value(field, approved);
            add(findings, FINDING_SETTING_DIFFERS, field->key,
                xasprintf("%s of %s is %s, but %s is approved.", field->key, device->name, is,
                          should_be))
                ->actual = json_incref(actual);
        }
    }
    if (unknown.text[0])
        add(findings, FINDING_NOT_CHECKED, NULL,
            xasprintf("These settings of %s have no known value, so they are not checked: %s.",
                      device->name, unknown.text));
}

static void note_unknown_stages(struct findings *findings, const char *name,
                                const struct curve *curve)
{
    for (enum trip_stage stage = 0; stage < TRIP_STAGE_COUNT; stage++)
        if (curve->stages[stage].state == STAGE_UNKNOWN)
            findings->notes[findings->note_count++] =
                xasprintf("One stage of %s is left out of the comparison: %s.", name,
                          curve->stages[stage].why_not);
}

static void add_overlap(struct findings *findings, enum fault_type fault, struct overlap overlap,
                        const struct curve *up)
{
    static const char *const faults[] = {[FAULT_PHASE] = "phase", [FAULT_EARTH] = "earth"};
    static const char *const stages[] = {"long-delay", "short-delay", "instantaneous",
                                         "earth-fault"};
    const char *name = findings->device->name;
    AUTO_FREE char *rule =
        xasprintf(" Its maker asks for a short-delay current of at least %g times the "
                  "instantaneous current of %s.",
                  up->stages[STAGE_SHORT_DELAY].grading, name);
    AUTO_FREE char *message =
        xasprintf("From %d A%s, the %s protection of %s may trip before %s does.%s",
                  overlap.current, fault == FAULT_EARTH ? " to earth" : "", stages[overlap.stage],
                  device_upstream(findings->device)->name, name, overlap.by_rule ? rule : "");
    if (overlap.is_doubtful)
        findings->notes[findings->note_count++] = xasprintf(
            "%s To check whether so much can flow, give %s its fault_current.", message, name);
    else
        add(findings, FINDING_NOT_SELECTIVE, faults[fault], xstrdup(message))->overlap = overlap;
}

static void compare_curves(struct findings *findings, const struct evidence *own,
                           const struct evidence *upstream)
{
    struct curve down = curve_of(&own->settings->image, &own->settings->scaling);
    struct curve up = curve_of(&upstream->settings->image, &upstream->settings->scaling);
    for (enum fault_type fault = 0; fault < FAULT_TYPE_COUNT; fault++) {
        struct overlap overlap = selectivity_compare(&up, &down, fault, own->device->fault_current);
        if (overlap.current)
            add_overlap(findings, fault, overlap, &up);
    }
    note_unknown_stages(findings, own->device->name, &down);
    note_unknown_stages(findings, upstream->device->name, &up);
}

static void note_no_settings(struct findings *findings, const char *above, const char *without)
{
    findings->notes[findings->note_count++] =
        xasprintf("%s is not compared with %s: the profile of %s has no protection settings.",
                  findings->device->name, above, without);
}

static void check_selectivity(struct findings *findings, const struct evidence *own,
                              const struct evidence *upstream)
{
    const struct device_config *next = device_next_breaker(own->device);
    const char *name = own->device->name, *above = upstream->device->name;
    if (next != upstream->device)
        note_no_settings(findings, next->name, next->name);
    if (!profile_has_phase_settings(own->device->profile)) {
        note_no_settings(findings, above, name);
    } else if (!profile_has_phase_settings(upstream->device->profile)) {
        note_no_settings(findings, above, above);
    } else if (!upstream->settings) {
        add(findings, FINDING_NOT_CHECKED, NULL,
            xasprintf("%s is not compared with %s, whose settings have not been read.", name,
                      above));
    } else if (own->settings) {
        compare_curves(findings, own, upstream);
        if (upstream->outdated)
            add(findings, FINDING_NOT_CHECKED, NULL,
                xasprintf("%s went offline, so %s is compared with its settings as last read.",
                          above, name));
    }
}

bool profile_has_settings(const struct profile *profile)
{
    return profile->sections[SECTION_SETTINGS].count > 0;
}

bool findings_are_asked_for(const struct device_config *device)
{
    return device->approved || device_upstream(device);
}

bool findings_apply_to(const struct device_config *device)
{
    return profile_has_settings(device->profile) || device_upstream(device);
}

struct findings *findings_create(const struct evidence *own, const struct evidence *upstream)
{
    struct findings *findings = xcalloc(1, sizeof *findings);
    findings->device = own->device;
    if (own->settings) {
        check_protection(findings, &own->settings->image);
        check_values(findings, own->settings);
    } else if (profile_has_settings(own->device->profile)) {
        add(findings, FINDING_NOT_CHECKED, NULL,
            xasprintf("The settings of %s have not been read, so they are not checked.",
                      own->device->name));
    }
    if (upstream)
        check_selectivity(findings, own, upstream);
    return findings;
}

void findings_destroy(struct findings *findings)
{
    if (!findings)
        return;
    for (size_t i = 0; i < findings->count; i++) {
        free(findings->list[i].message);
        json_decref(findings->list[i].actual);
    }
    for (size_t i = 0; i < findings->note_count; i++)
        free(findings->notes[i]);
    free(findings->list);
    free(findings);
}

size_t findings_count(const struct findings *findings, enum finding_kind kind)
{
    size_t count = 0;
    for (size_t i = 0; i < findings->count; i++)
        count += findings->list[i].kind == kind;
    return count;
}

bool findings_cover(const struct findings *findings, const struct finding *finding)
{
    for (size_t i = 0; findings && i < findings->count; i++) {
        const struct finding *known = &findings->list[i];
        if (known->kind != finding->kind || !text_equal(known->subject, finding->subject))
            continue;
        if (finding->kind == FINDING_NOT_SELECTIVE
                ? known->overlap.current <= finding->overlap.current
                : text_equal(known->message, finding->message))
            return true;
    }
    return false;
}
