/* Reports a device's raw registers, for the Modbus server. The unit's image will not do for that:
 * it also holds a position that is not confirmed, a pass that is half done and a trip record that
 * is half written. So the mirror takes a register only when its value is fit to be published. */
#pragma once

#include "devices/values.h"

struct mirror;

struct mirror *mirror_create(const struct unit *unit, const struct values *values,
                             const struct reporter *reporter, const struct driver *driver,
                             const void *family);

/* It may be NULL. */
void mirror_destroy(struct mirror *mirror);
void mirror_inherit(struct mirror *mirror, const struct mirror *old);

/* Call just before the reporter is flushed. Its own report goes out at once, so whoever learns of a
 * change from the others finds it in the registers too. */
void mirror_tick(struct mirror *mirror);
