#include "modbus.h"

#include <assert.h>

const char *const parity_names[] = {"none", "odd", "even", NULL};

nsec_t line_time(struct line_format format, double characters)
{
    int bits = 1 + 8 + (format.parity != PARITY_NONE) + format.stop_bits;
    return (nsec_t)(characters * bits * SECOND / format.baud);
}

uint16_t frame_word(const struct frame *frame, size_t offset)
{
    return frame->byte[offset] << 8 | frame->byte[offset + 1];
}

void frame_add_byte(struct frame *frame, unsigned byte)
{
    assert(frame->length < MAX_FRAME);
    frame->byte[frame->length++] = (uint8_t)byte;
}

void frame_add_word(struct frame *frame, unsigned word)
{
    frame_add_byte(frame, word >> 8);
    frame_add_byte(frame, word);
}

static uint16_t frame_crc(const struct frame *frame, size_t length)
{
    uint16_t crc = 0xFFFF;
    for (size_t i = 0; i < length; i++) {
        crc ^= frame->byte[i];
        for (int bit = 0; bit < 8; bit++)
            crc = crc & 1 ? crc >> 1 ^ 0xA001 : crc >> 1;
    }
    return crc;
}

void frame_add_crc(struct frame *frame)
{
    uint16_t crc = frame_crc(frame, frame->length);
    frame_add_byte(frame, crc);
    frame_add_byte(frame, crc >> 8);
}

bool frame_checks(const struct frame *frame, size_t length)
{
    return length >= 4 && length <= frame->length && frame_crc(frame, length) == 0;
}

struct frame frame_exception(const struct frame *request, int code)
{
    struct frame reply = {{request->byte[0], request->byte[1] | 0x80, code}, 3};
    frame_add_crc(&reply);
    return reply;
}
