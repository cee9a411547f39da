/* All of one device at one moment, in the shapes of the daemon's payloads. */
#pragma once

#include "commission/station.h"

/* An object with "info", "state", "telemetry", "settings" and, for a breaker, "trips". NULL if the
 * device stopped answering. The registers stay in the station's image. */
json_t *snapshot_take(struct station *station, const struct scaling *configured);

/* How many registers that a healthy device has are missing from the image. */
size_t snapshot_missing(const struct station *station);

/* After snapshot_take: reads the registers that it left out, and prints all as a dump for the
 * simulator. False, with nothing printed, if the device stopped answering. */
bool snapshot_print_dump(struct station *station);
