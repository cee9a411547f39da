/* A Modbus TCP server that answers reads from what the buses last read, and refuses all else. */
#pragma once

#include "outputs/output.h"

extern const struct output_type modbus_server_output;
