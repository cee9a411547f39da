/* A client's request, as it comes in byte by byte. libmodbus cannot receive it for us: it waits for
 * the rest of a request, and goes by the function in place of the header's length. */
#pragma once

#include <modbus.h>
#include <stdbool.h>
#include <stddef.h>

struct query {
    uint8_t bytes[MODBUS_TCP_MAX_ADU_LENGTH];
    size_t length; /* so far */
};

/* What a whole query asks for. */
struct question {
    uint8_t unit;
    bool input; /* function 04; otherwise 03 */
    unsigned address, count;
};

/* True once it cannot be Modbus TCP. There is then no telling where the next one starts. */
bool query_is_malformed(const struct query *query);

/* How many more bytes surely belong to a query that is not malformed. 0 if it is whole. */
size_t query_missing(const struct query *query);

/* Returns 0 if a whole query is a sound read of registers, and otherwise the exception for it. */
unsigned query_parse(const struct query *query, struct question *question);
