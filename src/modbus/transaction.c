/* A request, and the wait for its reply. */
#include <string.h>
#include <sys/socket.h>

#include "modbus/line_state.h"
#include "modbus/port.h"

/* A device may answer a write only after it has stored the value. */
#define SHORTEST_WRITE_TIMEOUT (300 * MSEC)

static bool send_request(struct line *line, const uint8_t *body)
{
    modbus_set_slave(line->modbus, body[0]);
    if (line->config.transport != TRANSPORT_TCP)
        return modbus_send_raw_request(line->modbus, body, BODY_BYTES) >= 0;
    /* libmodbus would number every raw request 0, and a late reply could pass for the next one. */
    line->transaction++;
    uint8_t adu[MBAP_BYTES + BODY_BYTES] = {
        line->transaction >> 8, line->transaction & 0xFF, 0, 0, 0, BODY_BYTES};
    memcpy(adu + MBAP_BYTES, body, BODY_BYTES);
    return send(line->fd, adu, sizeof adu, MSG_NOSIGNAL) == sizeof adu;
}

/* Ours may still follow another device's late reply, or under Modbus TCP any late reply. */
static enum outcome receive_ours(struct line *line, const struct exchange *exchange,
                                 usec_t deadline)
{
    enum outcome outcome = receive_frame(line, exchange, deadline);
    while ((outcome == OUTCOME_WRONG_ADDRESS ||
            (outcome == OUTCOME_MISMATCH && line->config.transport == TRANSPORT_TCP)) &&
           (clock_now() < deadline || line->input_length > 0)) {
        enum outcome next = receive_frame(line, exchange, deadline);
        if (next == OUTCOME_TIMEOUT && !exchange->reply->exception)
            break;
        outcome = next;
    }
    return outcome;
}

static enum outcome await_reply(struct line *line, const struct exchange *exchange)
{
    const struct request *request = exchange->request;
    const struct timing *timing = &exchange->timing;
    usec_t request_end = exchange->reply->sent + REQUEST_BYTES * timing->character;
    usec_t timeout = request->write     ? MAX(timing->timeout, SHORTEST_WRITE_TIMEOUT)
                     : request->timeout ? request->timeout
                                        : timing->timeout;
    usec_t deadline = request_end + timeout;
    enum outcome outcome =
        line->config.local_echo ? receive_echo(line, exchange, deadline) : OUTCOME_OK;
    if (outcome != OUTCOME_OK)
        return outcome;

    /* Sleeping through the time that the frames need saves a wake-up for each byte. */
    usec_t reply_bytes =
        request->write ? REQUEST_BYTES : SHORTEST_FRAME + 2 * (usec_t)request->count;
    usec_t earliest_end = request_end + reply_bytes * timing->character + 7 * timing->character / 2;
    if (line_is_serial(line))
        clock_sleep_until(MIN(earliest_end + MIN(timing->turnaround * 3 / 4, 4 * MSEC), deadline));

    outcome = receive_ours(line, exchange, deadline);
    if (outcome == OUTCOME_OK && !request->write && !request->format)
        line->timing.turnaround +=
            (MAX(line->quiet_since - earliest_end, 0) - line->timing.turnaround) / 16;

    bool silent = outcome == OUTCOME_TIMEOUT && !exchange->reply->exception;
    if (!silent || !request->linger)
        return outcome;
    outcome = receive_frame(line, exchange, deadline + timeout);
    return outcome == OUTCOME_OK     ? OUTCOME_LATE
           : outcome == OUTCOME_PORT ? outcome
                                     : OUTCOME_TIMEOUT;
}

static enum outcome transact(struct line *line, const struct exchange *exchange)
{
    usec_t character = exchange->timing.character, sent = exchange->reply->sent = clock_now();
    if (!send_request(line, exchange->body))
        return line_fail(line);
    line->quiet_since = line_is_serial(line) ? sent + REQUEST_BYTES * character : sent;
    line_trace(line, ">", exchange->body, BODY_BYTES);

    enum outcome outcome = await_reply(line, exchange);
    bool sound =
        outcome == OUTCOME_OK || outcome == OUTCOME_EXCEPTION || outcome == OUTCOME_TIMEOUT;
    /* If a whole frame follows, either of the two may be the real reply. */
    bool frame_follows = receive_rest(line, exchange, sound ? 7 * character / 2 : BATCH_SLACK);
    return outcome == OUTCOME_OK && frame_follows ? OUTCOME_NOISE : outcome;
}

void line_exchange(struct line *line, const struct request *request, struct reply *reply)
{
    uint8_t read = request->input ? FUNCTION_READ_INPUT : FUNCTION_READ;
    uint16_t word = request->write ? request->value : request->count;
    struct exchange exchange = {.request = request,
                                .reply = reply,
                                .timing = line->timing,
                                .body = {request->unit, request->write ? FUNCTION_WRITE : read,
                                         request->address >> 8, request->address & 0xFF, word >> 8,
                                         word & 0xFF}};
    struct error ignored;
    bool retune = request->format && line_is_serial(line);
    reply->exception = 0;
    reply->stray = 0;
    if (retune) {
        struct line_config other = line->config;
        other.format = *request->format;
        exchange.timing = timing_of(&other);
    }
    if (retune && !serial_set_format(line->fd, request->format, &ignored)) {
        reply->sent = clock_now();
        reply->outcome = OUTCOME_TIMEOUT;
    } else {
        reply->outcome = transact(line, &exchange);
    }
    reply->ended = clock_now();
    if (retune && line->fd >= 0)
        serial_set_format(line->fd, &line->config.format, &ignored);
    if (reply->outcome != OUTCOME_OK)
        line_trace(line, outcome_names[reply->outcome], NULL, 0);
}
