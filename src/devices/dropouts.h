/* A few measurements alone may read blank, while the others contradict them: no current, say, while
 * power flows. Such a one is unknown until it has lasted, and the others are published meanwhile.
 * Replies that are blank for the most part do not come this far: see polling/blanks.h. */
#pragma once

#include "devices/polling/unit.h"
#include "devices/report.h"

struct dropouts;

struct dropouts *dropouts_create(const struct profile *profile, const struct driver *driver);
void dropouts_destroy(struct dropouts *dropouts);
void dropouts_inherit(struct dropouts *dropouts, const struct dropouts *old);

/* Makes each doubted measurement unknown in `telemetry`, which is the unit's last pass. */
void dropouts_take(struct dropouts *dropouts, const struct unit *unit, struct sample *telemetry,
                   usec_t now);

/* Asks for the read that ends a doubt. */
void dropouts_tick(const struct dropouts *dropouts, struct unit *unit, usec_t now);
