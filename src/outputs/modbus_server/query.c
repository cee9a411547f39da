#include "outputs/modbus_server/query.h"

/* Places in a query. Its length counts the bytes from the unit id on. */
enum {
    AT_PROTOCOL = 2,
    AT_LENGTH = 4,
    AT_UNIT = 6,
    AT_FUNCTION = 7,
    AT_ADDRESS = 8,
    AT_COUNT = 10,
};

enum {
    SHORTEST_QUERY = AT_FUNCTION + 1,
    READ_LENGTH = AT_COUNT + 2,
    EXCEPTION_BIT = 0x80,
};

static unsigned word_at(const struct query *query, size_t place)
{
    return (unsigned)query->bytes[place] << 8 | query->bytes[place + 1];
}

static size_t whole_length(const struct query *query)
{
    return query->length < AT_UNIT ? SHORTEST_QUERY : AT_UNIT + word_at(query, AT_LENGTH);
}

bool query_is_malformed(const struct query *query)
{
    return (query->length >= AT_LENGTH && word_at(query, AT_PROTOCOL) != 0) ||
           whole_length(query) < SHORTEST_QUERY || whole_length(query) > sizeof query->bytes ||
           (query->length > AT_FUNCTION && query->bytes[AT_FUNCTION] & EXCEPTION_BIT);
}

size_t query_missing(const struct query *query)
{
    return whole_length(query) - query->length;
}

unsigned query_parse(const struct query *query, struct question *question)
{
    uint8_t function = query->bytes[AT_FUNCTION];
    *question = (struct question){.unit = query->bytes[AT_UNIT],
                                  .input = function == MODBUS_FC_READ_INPUT_REGISTERS};
    if (!question->input && function != MODBUS_FC_READ_HOLDING_REGISTERS)
        return MODBUS_EXCEPTION_ILLEGAL_FUNCTION;
    if (query->length != READ_LENGTH)
        return MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE;
    question->address = word_at(query, AT_ADDRESS);
    question->count = word_at(query, AT_COUNT);
    if (question->count < 1 || question->count > MODBUS_MAX_READ_REGISTERS)
        return MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE;
    return 0;
}
