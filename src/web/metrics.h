/* /metrics, in Prometheus's text format. */
#pragma once

#include "web/stream.h"

stream_writer metrics_write;
