/* Modbus RTU frames and the format of the line that carries them. */
#pragma once

#include "util.h"

#define MAX_FRAME 256
#define MAX_ADDRESS 247
#define MAX_READ 125

enum function {
    FUNCTION_READ = 0x03,
    FUNCTION_READ_INPUT = 0x04,
    FUNCTION_WRITE = 0x06,
    FUNCTION_WRITE_MANY = 0x10,
};

/* How a request ends: well, with an exception code of 1 to 255, or with no reply. */
enum outcome {
    OUTCOME_OK = 0,
    OUTCOME_BAD_FUNCTION = 1,
    OUTCOME_BAD_REGISTER = 2,
    OUTCOME_BAD_VALUE = 3,
    OUTCOME_FAILURE = 4,
    OUTCOME_BUSY = 6,
    OUTCOME_SILENT = 256,
};

/* In the order of the regulator's parity register. */
enum parity {
    PARITY_NONE,
    PARITY_ODD,
    PARITY_EVEN,
};
extern const char *const parity_names[];

struct line_format {
    int baud;
    int parity;
    int stop_bits;
};

/* How long `characters` hold the line. */
nsec_t line_time(struct line_format format, double characters);

struct frame {
    uint8_t byte[MAX_FRAME];
    size_t length;
};

uint16_t frame_word(const struct frame *frame, size_t offset);
void frame_add_byte(struct frame *frame, unsigned byte);
void frame_add_word(struct frame *frame, unsigned word);
void frame_add_crc(struct frame *frame);
/* Whether the first `length` bytes end with their own CRC. */
bool frame_checks(const struct frame *frame, size_t length);
struct frame frame_exception(const struct frame *request, int code);
