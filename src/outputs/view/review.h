/* Keeps the findings in the view in step with the settings that they follow from. */
#pragma once

#include "outputs/view/view.h"

/* Works out the findings of `device` anew, and logs the new ones. Returns whether they changed.
 * They stay unknown for as long as a first read that they depend on can be expected soon. */
bool review_device(const struct view *view, struct device_view *device, usec_t now);

/* Whether `report` may change the findings of `device`. */
bool review_is_due(const struct device_view *device, const struct report *report);

/* Adds to the result of a write or a dry run the findings that it creates or makes worse, on the
 * device itself or on those that it feeds. It was planned against `before`. */
void review_result(const struct view *view, const char *name, const struct sample *before,
                   json_t *result);

/* The payload of the topic. */
json_t *review_payload(const struct findings *findings);
