/* Sparkplug B 3.0, beside the JSON topics. While it is off, it is three pointers. */
#pragma once

#include "outputs/output.h"

extern const struct output_type sparkplug_output;
