/* Units made from the register dumps of `breaker2mqtt read --raw`. */
#pragma once

#include "unit.h"

/* Returns NULL with "FILE:LINE: cause" in `problem`. */
struct unit *dump_load(const char *path, const struct traits *defaults, struct problem *problem);
/* "silent", or "exception" and a code. */
bool dump_parse_refusal(struct words words, int *outcome, struct problem *problem);
