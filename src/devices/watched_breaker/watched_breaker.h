/* A breaker that is only read. It has no trip log: bits show its position, a trip and the cause. */
#pragma once

#include "devices/driver.h"

extern const struct driver watched_breaker_driver;
