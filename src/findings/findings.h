/* What is wrong with a device's settings: alone, against the approved ones, and against those of
 * the breaker that feeds it. This only informs. */
#pragma once

#include "devices/report.h"
#include "findings/selectivity.h"

enum finding_kind {
    FINDING_PROTECTION_OFF,
    FINDING_SETTING_DIFFERS,
    FINDING_NOT_SELECTIVE,
    FINDING_NOT_CHECKED, /* says which cannot be worked out at present; payloads list it apart */
    FINDING_KIND_COUNT,
};

extern const char *const finding_kind_names[];

struct finding {
    enum finding_kind kind;
    char *message;
    const char *subject;    /* the setting, the type of fault, or what is unprotected; or NULL */
    json_t *actual;         /* of FINDING_SETTING_DIFFERS */
    struct overlap overlap; /* of FINDING_NOT_SELECTIVE */
};

struct findings {
    const struct device_config *device;
    struct finding *list;
    size_t count;
    char *notes[2 * TRIP_STAGE_COUNT + 2]; /* what the comparison of curves has to leave out */
    size_t note_count;
};

/* What there is to go by for one device. */
struct evidence {
    const struct device_config *device;
    const struct sample *settings; /* NULL if they have not been read */
    bool outdated;                 /* the device has been offline since */
};

bool profile_has_settings(const struct profile *profile);

/* Whether the config gives something to compare the device with. */
bool findings_are_asked_for(const struct device_config *device);

/* Whether the device can have findings or notes at all. */
bool findings_apply_to(const struct device_config *device);

/* `upstream` is of device_upstream(), or NULL if there is none. */
struct findings *findings_create(const struct evidence *own, const struct evidence *upstream);
void findings_destroy(struct findings *findings);

size_t findings_count(const struct findings *findings, enum finding_kind kind);

/* Whether `findings` (or NULL) has this one already, or the same overlap from a lower current. */
bool findings_cover(const struct findings *findings, const struct finding *finding);
