/* Reading the samples that devices report. */
#pragma once

#include "devices/report.h"

/* A copy for `profile`, which a reload has put in the place of the sample's own. NULL for NULL. */
struct sample *sample_for_profile(const struct sample *sample, const struct profile *profile);
