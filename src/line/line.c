/* The only libmodbus caller. It frames and checksums; the waiting and judging are done here. */
#include "line/line.h"

#include <errno.h>
#include <modbus.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/log.h"
#include "base/text.h"
#include "line/port.h"

enum {
    BODY_BYTES = 6,    /* unit, function and two words: all that our requests hold */
    REQUEST_BYTES = 8, /* with the CRC */
    MBAP_BYTES = 6,    /* what Modbus TCP puts before the unit */
    SHORTEST_FRAME = 5,
    FUNCTION_READ = 0x03,
    FUNCTION_WRITE = 0x06,
    EXCEPTION_BIT = 0x80,
};

/* USB adapters hand bytes over in batches, up to 16 ms apart, and the scheduler adds to that. */
#define BATCH_SLACK (50 * MSEC)
/* A device may answer a write only after it has stored the value. */
#define SHORTEST_WRITE_TIMEOUT (300 * MSEC)

struct line {
    struct line_config config;
    bool trace;
    modbus_t *modbus;
    int fd;
    struct timing timing;
    usec_t quiet_since;
    struct error failure;
};

struct line *line_create(const struct line_config *config, bool trace)
{
    struct line *line = xcalloc(1, sizeof *line);
    *line = (struct line){.config = *config, .trace = trace, .fd = -1, .timing = timing_of(config)};
    /* Never connected: it is given our descriptor, so these arguments only have to be valid. */
    line->modbus = config->transport == TRANSPORT_TCP ? modbus_new_tcp(NULL, 0)
                                                      : modbus_new_rtu("-", 9600, 'N', 8, 2);
    if (!line->modbus)
        abort();
    return line;
}

static bool is_serial(const struct line *line)
{
    return line->config.transport == TRANSPORT_SERIAL;
}

void line_close(struct line *line)
{
    if (line->fd >= 0 && is_serial(line))
        serial_close(line->fd);
    else if (line->fd >= 0)
        close(line->fd);
    line->fd = -1;
}

static enum outcome fail_port(struct line *line)
{
    if (errno == ECONNRESET || errno == EIO)
        error_format(&line->failure,
                     is_serial(line) ? "the adapter is gone" : "the gateway hung up");
    else
        error_format(&line->failure, "%m");
    line_close(line);
    return OUTCOME_PORT;
}

void line_destroy(struct line *line)
{
    if (!line)
        return;
    line_close(line);
    modbus_free(line->modbus);
    free(line);
}

static void trace(const struct line *line, const char *what, const uint8_t *bytes, size_t length)
{
    char hex[3 * MODBUS_MAX_ADU_LENGTH + 1] = "";
    if (!line->trace)
        return;
    for (size_t i = 0; i < length; i++)
        text_append(hex, sizeof hex, " %02X", bytes[i]);
    log_at(LOG_DEBUG, "%s %.3f %s%s", line->config.port, to_seconds(clock_now()), what, hex);
}

/* The number of bytes read, which is 0 if the port failed. */
static size_t take_bytes(struct line *line, uint8_t *bytes, size_t size)
{
    ssize_t length = read(line->fd, bytes, size);
    if (length == 0)
        errno = ECONNRESET;
    if (length <= 0 && errno != EAGAIN)
        fail_port(line);
    line->quiet_since = clock_now();
    return (size_t)MAX(length, 0);
}

/* Drops bytes until the line has been silent for `silence`, or has babbled for too long. */
static size_t drain(struct line *line, usec_t silence)
{
    usec_t give_up = clock_now() + silence + MODBUS_MAX_ADU_LENGTH * line->timing.character;
    size_t dropped = 0;
    while (line->fd >= 0 && clock_now() < give_up &&
           clock_wait_readable(line->fd, line->quiet_since + silence)) {
        uint8_t bytes[MODBUS_MAX_ADU_LENGTH];
        size_t length = take_bytes(line, bytes, sizeof bytes);
        trace(line, "stray", bytes, length);
        dropped += length;
        silence = MAX(silence, BATCH_SLACK / 2);
    }
    return dropped;
}

bool line_open(struct line *line, struct error *error)
{
    line->fd = is_serial(line) ? serial_open(&line->config, error)
                               : tcp_open(&line->config.gateway, error);
    if (line->fd < 0)
        return false;
    modbus_set_socket(line->modbus, line->fd);
    /* A reply to whoever had the port before us may still be on its way. */
    line->quiet_since = clock_now();
    drain(line, MIN(line->config.timeout, 200 * MSEC));
    return line->fd >= 0 || FAIL(error, "%s", line->failure.message);
}

bool line_is_open(const struct line *line)
{
    return line->fd >= 0;
}

const char *line_failure(const struct line *line)
{
    return line->failure.message;
}

int line_fd(const struct line *line)
{
    return line->fd;
}

const struct timing *line_timing(const struct line *line)
{
    return &line->timing;
}

bool line_settle(struct line *line)
{
    return drain(line, line->timing.gap) > 0;
}

static enum outcome skip_echo(struct line *line, const uint8_t *body, usec_t deadline)
{
    uint8_t echo[REQUEST_BYTES] = {0};
    size_t length = 0;
    while (length < sizeof echo && line->fd >= 0 && clock_wait_readable(line->fd, deadline))
        length += take_bytes(line, echo + length, sizeof echo - length);
    trace(line, "echo", echo, length);
    if (line->fd < 0)
        return OUTCOME_PORT;
    if (length == 0)
        return OUTCOME_TIMEOUT;
    return length == sizeof echo && memcmp(echo, body, BODY_BYTES) == 0 ? OUTCOME_OK : OUTCOME_ECHO;
}

/* Judges a frame whose checksum is sound. It starts at the unit. */
static enum outcome judge(const struct request *request, const uint8_t *body, const uint8_t *frame,
                          struct reply *reply)
{
    if (frame[0] != body[0])
        return OUTCOME_WRONG_ADDRESS;
    if (frame[1] == (body[1] | EXCEPTION_BIT)) {
        reply->exception = frame[2];
        bool silent = frame[2] == EXCEPTION_NO_ANSWER || frame[2] == EXCEPTION_NO_PATH;
        return silent ? OUTCOME_TIMEOUT : OUTCOME_EXCEPTION;
    }
    if (request->write)
        return memcmp(frame, body, BODY_BYTES) == 0 ? OUTCOME_OK : OUTCOME_MISMATCH;
    if (frame[1] != FUNCTION_READ || frame[2] != 2 * request->count)
        return OUTCOME_MISMATCH;
    for (size_t i = 0; i < request->count; i++)
        reply->values[i] = (uint16_t)(frame[3 + 2 * i] << 8 | frame[4 + 2 * i]);
    return OUTCOME_OK;
}

/* Takes one frame, of which at least the first byte has arrived. */
static enum outcome receive(struct line *line, const struct request *request, const uint8_t *body,
                            struct reply *reply)
{
    uint8_t adu[MODBUS_MAX_ADU_LENGTH] = {0};
    const uint8_t *frame = adu + (line->config.transport == TRANSPORT_TCP ? MBAP_BYTES : 0);
    int length = modbus_receive_confirmation(line->modbus, adu);
    int cause = errno;
    line->quiet_since = clock_now();
    if (length > 0) {
        trace(line, "<", adu, (size_t)length);
        return judge(request, body, frame, reply);
    }
    if (length < 0 && cause != ETIMEDOUT && cause < MODBUS_ENOBASE)
        return fail_port(line);

    trace(line, "< damaged, starting", adu, SHORTEST_FRAME);
    if (!request->write && memcmp(frame, body, SHORTEST_FRAME) == 0 &&
        body[2] != 2 * request->count)
        return OUTCOME_ECHO;
    if (length == 0)
        return OUTCOME_WRONG_ADDRESS;
    return cause == ETIMEDOUT ? OUTCOME_INCOMPLETE : OUTCOME_CRC;
}

static void set_timeouts(struct line *line, const struct timing *timing)
{
    usec_t between_bytes = is_serial(line) ? 4 * timing->character + BATCH_SLACK : timing->timeout;
    uint32_t seconds = (uint32_t)(between_bytes / SECOND), rest = between_bytes % SECOND;
    modbus_set_response_timeout(line->modbus, seconds, rest);
    modbus_set_byte_timeout(line->modbus, seconds, rest);
}

static enum outcome await_reply(struct line *line, const struct timing *timing,
                                const struct request *request, const uint8_t *body,
                                struct reply *reply)
{
    usec_t request_end = reply->sent + REQUEST_BYTES * timing->character;
    usec_t timeout =
        request->write ? MAX(timing->timeout, SHORTEST_WRITE_TIMEOUT) : timing->timeout;
    usec_t deadline = request_end + timeout;
    enum outcome outcome = line->config.local_echo ? skip_echo(line, body, deadline) : OUTCOME_OK;
    if (outcome != OUTCOME_OK)
        return outcome;

    /* Sleeping through the time that the frames need saves a wake-up for each byte. */
    usec_t reply_bytes =
        request->write ? REQUEST_BYTES : SHORTEST_FRAME + 2 * (usec_t)request->count;
    usec_t earliest_end = request_end + reply_bytes * timing->character + 7 * timing->character / 2;
    if (is_serial(line))
        clock_sleep_until(MIN(earliest_end + MIN(timing->turnaround * 3 / 4, 4 * MSEC), deadline));

    /* Ours may still follow another device's late reply. */
    outcome = OUTCOME_TIMEOUT;
    while (clock_wait_readable(line->fd, deadline)) {
        outcome = receive(line, request, body, reply);
        if (outcome != OUTCOME_WRONG_ADDRESS || clock_now() >= deadline)
            break;
    }
    if (outcome == OUTCOME_OK && !request->write && !request->format)
        line->timing.turnaround +=
            (MAX(line->quiet_since - earliest_end, 0) - line->timing.turnaround) / 16;

    bool silent = outcome == OUTCOME_TIMEOUT && !reply->exception;
    if (silent && request->linger && clock_wait_readable(line->fd, deadline + timeout)) {
        outcome = receive(line, request, body, reply);
        return outcome == OUTCOME_OK     ? OUTCOME_LATE
               : outcome == OUTCOME_PORT ? outcome
                                         : OUTCOME_TIMEOUT;
    }
    return outcome;
}

static enum outcome transact(struct line *line, const struct timing *timing,
                             const struct request *request, struct reply *reply)
{
    uint16_t word = request->write ? request->value : request->count;
    const uint8_t body[BODY_BYTES] = {request->unit,
                                      request->write ? FUNCTION_WRITE : FUNCTION_READ,
                                      request->address >> 8,
                                      request->address & 0xFF,
                                      word >> 8,
                                      word & 0xFF};
    set_timeouts(line, timing);
    modbus_set_slave(line->modbus, request->unit);
    reply->sent = clock_now();
    if (modbus_send_raw_request(line->modbus, body, sizeof body) < 0)
        return fail_port(line);
    line->quiet_since =
        is_serial(line) ? reply->sent + REQUEST_BYTES * timing->character : reply->sent;
    trace(line, ">", body, sizeof body);

    enum outcome outcome = await_reply(line, timing, request, body, reply);
    bool sound =
        outcome == OUTCOME_OK || outcome == OUTCOME_EXCEPTION || outcome == OUTCOME_TIMEOUT;
    size_t trailing = drain(line, sound ? 7 * timing->character / 2 : BATCH_SLACK);
    /* If a whole frame follows, either of the two may be the real reply. A stray byte is common. */
    if (outcome == OUTCOME_OK && trailing >= SHORTEST_FRAME)
        return OUTCOME_NOISE;
    reply->stray = trailing > 0 && sound;
    return outcome;
}

void line_exchange(struct line *line, const struct request *request, struct reply *reply)
{
    struct error ignored;
    struct timing timing = line->timing;
    bool retune = request->format && is_serial(line);
    reply->exception = 0;
    reply->stray = false;
    if (retune) {
        struct line_config other = line->config;
        other.format = *request->format;
        timing = timing_of(&other);
        serial_set_format(line->fd, request->format, &ignored);
    }
    reply->outcome = transact(line, &timing, request, reply);
    reply->ended = clock_now();
    if (retune && line->fd >= 0)
        serial_set_format(line->fd, &line->config.format, &ignored);
    if (reply->outcome != OUTCOME_OK)
        trace(line, outcome_names[reply->outcome], NULL, 0);
}
