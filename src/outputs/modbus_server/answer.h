/* The reply to one query, from the registers in the view. */
#pragma once

#include "outputs/modbus_server/query.h"
#include "outputs/view/view.h"

/* Answers a whole query on the socket of `modbus`. False if the reply could not be sent whole. */
bool answer_send(modbus_t *modbus, const struct query *query, const struct view *view, usec_t now);
