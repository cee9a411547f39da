#include "modbus/rtu.h"

#include <string.h>

enum {
    LAST_ADDRESS = 247
};

static bool is_address(uint8_t byte)
{
    return byte >= 1 && byte <= LAST_ADDRESS;
}

/* Over a frame together with its CRC, the CRC is 0. */
static bool crc_fits(const uint8_t *frame, size_t length)
{
    unsigned crc = 0xFFFF;
    for (size_t i = 0; i < length; i++) {
        crc ^= frame[i];
        for (int bit = 0; bit < 8; bit++)
            crc = crc & 1 ? crc >> 1 ^ 0xA001 : crc >> 1;
    }
    return crc == 0;
}

/* From its first three bytes. Functions 1 to 4 are the reads, whose replies give their length. */
static size_t reply_length(const uint8_t *head)
{
    if (head[1] & EXCEPTION_BIT)
        return SHORTEST_FRAME;
    return head[1] >= 1 && head[1] <= 4 ? SHORTEST_FRAME + (size_t)head[2] : REQUEST_BYTES;
}

static bool begins_like_reply(const uint8_t *head, const uint8_t *body)
{
    unsigned third = body[1] != FUNCTION_WRITE ? 2U * body[5] : body[2];
    return head[0] == body[0] &&
           (head[1] == (body[1] | EXCEPTION_BIT) || (head[1] == body[1] && head[2] == third));
}

static bool is_request(const uint8_t *bytes, size_t length, const uint8_t *body)
{
    return length >= REQUEST_BYTES && memcmp(bytes, body, BODY_BYTES) == 0 &&
           crc_fits(bytes, REQUEST_BYTES);
}

struct rtu_match rtu_find(const uint8_t *bytes, size_t length, const uint8_t *body)
{
    for (size_t start = 0; start <= MOST_STRAYS && start + 3 <= length; start++) {
        const uint8_t *head = bytes + start;
        size_t left = length - start, needed = reply_length(head);
        if (body[1] != FUNCTION_WRITE && is_request(head, left, body))
            return (struct rtu_match){RTU_ECHO, start, REQUEST_BYTES};
        if (is_address(head[0]) && needed <= left && crc_fits(head, needed))
            return (struct rtu_match){RTU_SOUND, start, needed};
        if (begins_like_reply(head, body))
            return (struct rtu_match){.kind = needed > left ? RTU_UNFINISHED : RTU_DAMAGED};
    }
    size_t left = rtu_count_from_address(bytes, length);
    bool damaged = left >= SHORTEST_FRAME && bytes[length - left] == body[0];
    return (struct rtu_match){.kind = damaged ? RTU_DAMAGED : RTU_NOTHING};
}

size_t rtu_find_request(const uint8_t *bytes, size_t length, const uint8_t *body)
{
    size_t start = 0;
    while (start < length && !is_request(bytes + start, length - start, body))
        start++;
    return start;
}

size_t rtu_count_from_address(const uint8_t *bytes, size_t length)
{
    size_t start = 0;
    while (start < length && !is_address(bytes[start]))
        start++;
    return length - start;
}
