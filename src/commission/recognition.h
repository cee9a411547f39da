/* Recognises a device that is only read. No register names it, so it is the model under whose
 * profile its registers make sense: a mains voltage and frequency, or a breaker's valid status. */
#pragma once

#include "commission/identity.h"

/* Fills in `identity` and returns true, if one of the built-in read-only models fits. */
bool recognise_read_only(struct station *station, const struct models *models,
                         struct identity *identity);
