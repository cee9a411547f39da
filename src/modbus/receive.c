/* Takes frames off the line, and judges them against the request. */
#include <errno.h>
#include <string.h>

#include "modbus/line_state.h"

/* Judges a frame whose checksum is sound. It starts at the unit. */
static enum outcome judge(const struct exchange *exchange, const uint8_t *frame)
{
    const struct request *request = exchange->request;
    struct reply *reply = exchange->reply;
    if (frame[0] != request->unit)
        return OUTCOME_WRONG_ADDRESS;
    if (frame[1] == (exchange->body[1] | EXCEPTION_BIT)) {
        reply->exception = frame[2];
        bool silent = frame[2] == EXCEPTION_NO_ANSWER || frame[2] == EXCEPTION_NO_PATH;
        return silent ? OUTCOME_TIMEOUT : OUTCOME_EXCEPTION;
    }
    if (request->write)
        return memcmp(frame, exchange->body, BODY_BYTES) == 0 ? OUTCOME_OK : OUTCOME_MISMATCH;
    if (frame[1] != exchange->body[1] || frame[2] != 2 * request->count)
        return OUTCOME_MISMATCH;
    for (size_t i = 0; i < request->count; i++)
        reply->values[i] = (uint16_t)(frame[3 + 2 * i] << 8 | frame[4 + 2 * i]);
    return OUTCOME_OK;
}

static enum outcome receive_tcp(struct line *line, const struct exchange *exchange, usec_t deadline)
{
    uint8_t adu[MODBUS_MAX_ADU_LENGTH] = {0};
    uint32_t seconds = (uint32_t)(exchange->timing.timeout / SECOND);
    uint32_t rest = (uint32_t)(exchange->timing.timeout % SECOND);
    if (!clock_wait_readable(line->fd, deadline))
        return OUTCOME_TIMEOUT;
    modbus_set_response_timeout(line->modbus, seconds, rest);
    modbus_set_byte_timeout(line->modbus, seconds, rest);
    int length = modbus_receive_confirmation(line->modbus, adu);
    int cause = errno;
    line->quiet_since = clock_now();
    if (length > 0) {
        line_trace(line, "<", adu, (size_t)length);
        return (adu[0] << 8 | adu[1]) == line->transaction ? judge(exchange, adu + MBAP_BYTES)
                                                           : OUTCOME_MISMATCH;
    }
    if (length < 0 && cause != ETIMEDOUT && cause < MODBUS_ENOBASE)
        return line_fail(line);
    line_trace(line, "< damaged, starting", adu, MBAP_BYTES);
    return cause == ETIMEDOUT ? OUTCOME_INCOMPLETE : OUTCOME_CRC;
}

static void consume(struct line *line, const char *what, size_t length)
{
    if (length == 0)
        return;
    line_trace(line, what, line->input, length);
    line->input_length -= length;
    memmove(line->input, line->input + length, line->input_length);
}

static void skip_strays(struct line *line, const struct exchange *exchange, size_t count)
{
    exchange->reply->stray += (unsigned)count;
    consume(line, "stray", count);
}

static bool take_more(struct line *line, usec_t until)
{
    return line->fd >= 0 && line->input_length < sizeof line->input &&
           clock_wait_readable(line->fd, until) && line_take(line) > 0;
}

/* Until when more bytes are waited for. A reply must begin by `deadline`. */
static usec_t patience(const struct line *line, const struct exchange *exchange,
                       const struct rtu_match *match, usec_t deadline)
{
    usec_t between_bytes = line_is_serial(line) ? 4 * exchange->timing.character + BATCH_SLACK
                                                : exchange->timing.timeout;
    if (match->kind == RTU_UNFINISHED)
        return line->quiet_since + between_bytes;
    if (match->kind == RTU_DAMAGED)
        return line->quiet_since + BATCH_SLACK;
    if (rtu_count_from_address(line->input, line->input_length) == 0)
        return deadline;
    return CLAMP(line->quiet_since + between_bytes, deadline, deadline + between_bytes);
}

static enum outcome receive_rtu(struct line *line, const struct exchange *exchange, usec_t deadline)
{
    struct rtu_match match;
    do
        match = rtu_find(line->input, line->input_length, exchange->body);
    while (match.kind != RTU_SOUND && match.kind != RTU_ECHO &&
           take_more(line, patience(line, exchange, &match, deadline)));

    if (match.kind == RTU_SOUND || match.kind == RTU_ECHO) {
        skip_strays(line, exchange, match.start);
        enum outcome outcome = match.kind == RTU_ECHO ? OUTCOME_ECHO : judge(exchange, line->input);
        if (outcome == OUTCOME_WRONG_ADDRESS)
            exchange->reply->stray += (unsigned)match.length;
        consume(line, "<", match.length);
        return outcome;
    }
    if (line->fd < 0)
        return OUTCOME_PORT;
    size_t left = rtu_count_from_address(line->input, line->input_length);
    skip_strays(line, exchange, line->input_length - left);
    consume(line, "< damaged", left);
    if (left == 0)
        return OUTCOME_TIMEOUT;
    return match.kind == RTU_UNFINISHED || left < SHORTEST_FRAME ? OUTCOME_INCOMPLETE : OUTCOME_CRC;
}

enum outcome receive_frame(struct line *line, const struct exchange *exchange, usec_t deadline)
{
    return line->config.transport == TRANSPORT_TCP ? receive_tcp(line, exchange, deadline)
                                                   : receive_rtu(line, exchange, deadline);
}

enum outcome receive_echo(struct line *line, const struct exchange *exchange, usec_t deadline)
{
    size_t start;
    do
        start = rtu_find_request(line->input, line->input_length, exchange->body);
    while (start == line->input_length && take_more(line, deadline));

    if (start < line->input_length) {
        skip_strays(line, exchange, start);
        consume(line, "echo", REQUEST_BYTES);
        return OUTCOME_OK;
    }
    if (line->fd < 0)
        return OUTCOME_PORT;
    bool heard = rtu_count_from_address(line->input, line->input_length) > 0;
    consume(line, "no echo", line->input_length);
    return heard ? OUTCOME_ECHO : OUTCOME_TIMEOUT;
}

bool receive_rest(struct line *line, const struct exchange *exchange, usec_t silence)
{
    line_drain(line, silence);
    size_t length = line->input_length;
    bool is_frame = line->config.transport == TRANSPORT_TCP
                        ? length >= SHORTEST_FRAME
                        : length > MOST_STRAYS ||
                              (length >= SHORTEST_FRAME &&
                               rtu_find(line->input, length, exchange->body).kind != RTU_NOTHING);
    skip_strays(line, exchange, length);
    return is_frame;
}
