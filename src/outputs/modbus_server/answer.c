#include "outputs/modbus_server/answer.h"

static const struct device_view *find_device(const struct view *view, uint8_t unit)
{
    for (size_t i = 0; unit != NOT_SERVED && i < view->config->device_count; i++)
        if (view->config->devices[i].server_unit == unit)
            return &view->devices[i];
    return NULL;
}

/* Returns 0, or the exception. */
static unsigned look_up(const struct view *view, const struct question *question, usec_t now,
                        uint16_t *values)
{
    static const unsigned exceptions[] = {
        [TABLE_NOT_POLLED] = MODBUS_EXCEPTION_ILLEGAL_DATA_ADDRESS,
        [TABLE_STALE] = MODBUS_EXCEPTION_GATEWAY_TARGET,
    };
    const struct device_view *device = find_device(view, question->unit);
    if (!device)
        return MODBUS_EXCEPTION_GATEWAY_PATH;
    if (!device->registers || !view_is_watched(view, device))
        return MODBUS_EXCEPTION_GATEWAY_TARGET;
    return exceptions[register_table_read(device->registers, question->input, question->address,
                                          question->count, now, values)];
}

bool answer_send(modbus_t *modbus, const struct query *query, const struct view *view, usec_t now)
{
    struct question question;
    uint16_t values[MODBUS_MAX_READ_REGISTERS];
    unsigned exception = query_parse(query, &question);
    if (!exception)
        exception = look_up(view, &question, now, values);
    if (exception)
        return modbus_reply_exception(modbus, query->bytes, exception) > 0;

    /* It gets only sound reads. It would carry out a write, and sleep on a query that it refuses.
     */
    modbus_mapping_t registers = {.start_registers = (int)question.address,
                                  .nb_registers = (int)question.count,
                                  .tab_registers = values,
                                  .start_input_registers = (int)question.address,
                                  .nb_input_registers = (int)question.count,
                                  .tab_input_registers = values};
    return modbus_reply(modbus, query->bytes, (int)query->length, &registers) > 0;
}
