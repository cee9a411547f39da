/* A meter: measurements, and nothing else. It has no position, and is never written to. */
#pragma once

#include "devices/driver.h"

extern const struct driver meter_driver;

/* For any device that is only read: see explains_zero in struct driver. */
bool meter_explains_zero(const struct image *image, const struct field *field);
