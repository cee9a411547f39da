/* Stands in for modbus/line.c: a wire, with the breakers on it and its faults. */
#include "modbus/line.h"

#include <stdlib.h>
#include <string.h>

#include "engine/dice.h"
#include "engine/fibers.h"
#include "engine/story.h"
#include "judge/judge.h"

struct line {
    struct wire *wire;
    struct timing timing;
    bool open;
    usec_t quiet_since;
};

/* The last reply on each wire that missed its time-out. */
static struct late_reply {
    struct request request;
    uint16_t values[MAX_READ];
    usec_t until;
} late_replies[MAX_WIRES];

struct line *line_create(const struct line_config *config, bool trace)
{
    (void)trace;
    struct line *line = xcalloc(1, sizeof *line);
    line->wire = &site.wires[config->port[strlen(config->port) - 1] - '0'];
    line->timing = timing_of(config);
    return line;
}

void line_destroy(struct line *line)
{
    free(line);
}

static bool is_unplugged(const struct line *line)
{
    return sim_now < line->wire->unplugged_until;
}

bool line_open(struct line *line, struct error *error)
{
    line->open = !is_unplugged(line);
    if (line->open)
        fiber_sleep_until(sim_now + MIN(line->timing.timeout, 200 * MSEC));
    return line->open || FAIL(error, "No such file or directory");
}

void line_close(struct line *line)
{
    line->open = false;
}

bool line_retune(struct line *line, const struct line_config *config, struct error *error)
{
    (void)error;
    line->timing = timing_of(config);
    return true;
}

bool line_is_open(const struct line *line)
{
    return line->open;
}

const char *line_failure(const struct line *line)
{
    (void)line;
    return "the adapter is gone";
}

int line_fd(const struct line *line)
{
    (void)line;
    return -1;
}

const struct timing *line_timing(const struct line *line)
{
    return &line->timing;
}

size_t line_settle(struct line *line)
{
    line->open = line->open && !is_unplugged(line);
    if (line->open)
        fiber_sleep_until(line->quiet_since + line->timing.gap);
    return 0;
}

/* What a breaker that hears the request answers. */
static enum outcome ask(struct acb *acb, const struct request *request, struct reply *reply)
{
    enum answer answer = request->write
                             ? acb_write(acb, request->address, request->value)
                             : acb_read(acb, request->address, request->count, reply->values);
    reply->exception = answer == ANSWER_REFUSAL ? EXCEPTION_BAD_ADDRESS : 0;
    return answer == ANSWER_GIVEN     ? OUTCOME_OK
           : answer == ANSWER_REFUSAL ? OUTCOME_EXCEPTION
                                      : OUTCOME_TIMEOUT;
}

static enum outcome ask_through_noise(struct acb *acb, const struct request *request,
                                      struct reply *reply)
{
    static const enum outcome damages[] = {OUTCOME_TIMEOUT,    OUTCOME_CRC,
                                           OUTCOME_INCOMPLETE, OUTCOME_WRONG_ADDRESS,
                                           OUTCOME_MISMATCH,   OUTCOME_NOISE};
    if (dice_percent(30))
        return OUTCOME_TIMEOUT;
    if (dice_percent(15)) {
        reply->exception = EXCEPTION_BUSY;
        return OUTCOME_EXCEPTION;
    }
    ask(acb, request, reply);
    reply->exception = 0;
    return DICE_PICK(damages);
}

static enum outcome ask_late(struct line *line, struct acb *acb, const struct request *request,
                             struct reply *reply)
{
    struct late_reply *late = &late_replies[line->wire - site.wires];
    enum outcome outcome = ask(acb, request, reply);
    reply->exception = 0;
    if (outcome == OUTCOME_OK && request->linger && dice_percent(30))
        return OUTCOME_LATE;
    if (outcome == OUTCOME_OK && !request->write) {
        late->request = *request;
        late->until = sim_now + MAX(5 * line->timing.timeout, 2 * SECOND);
        memcpy(late->values, reply->values, sizeof late->values);
    }
    return OUTCOME_TIMEOUT;
}

/* A late reply comes at the worst moment: when it passes for the answer to another read. */
static bool takes_late_reply(struct line *line, const struct request *request, struct reply *reply)
{
    struct late_reply *late = &late_replies[line->wire - site.wires];
    if (sim_now + timing_read(&line->timing, request->count) >= late->until || request->write ||
        request->unit != late->request.unit || request->count != late->request.count ||
        late->until - MAX(5 * line->timing.timeout, 2 * SECOND) < site.started_at ||
        (request->address == late->request.address && dice_percent(80)))
        return false;
    memcpy(reply->values, late->values, sizeof late->values);
    late->until = 0;
    STORY_DETAIL(NULL, "the late reply for 0x%04X arrives", late->request.address);
    return true;
}

static enum outcome transact(struct line *line, struct acb *acb, const struct request *request,
                             struct reply *reply)
{
    struct wire *wire = line->wire;
    if (is_unplugged(line)) {
        line->open = false;
        return OUTCOME_PORT;
    }
    if (request->write)
        judge_write(acb, request->address, request->value);
    if (!acb || acb->address != request->unit)
        return OUTCOME_TIMEOUT;
    if (sim_now < acb->silent_until) {
        acb->missed_status_reads += request_covers(request, 0, 1);
        acb->misses_in_a_row += request_covers(request, 0, 1);
        return OUTCOME_TIMEOUT;
    }
    acb->misses_in_a_row = 0;
    if (sim_now < wire->noisy_until && fault_strikes(FAULT_NOISE, wire->noise_percent))
        return ask_through_noise(acb, request, reply);
    if (sim_now < wire->noisy_until && fault_strikes(FAULT_LATE_REPLY, wire->noise_percent / 2))
        return ask_late(line, acb, request, reply);
    return takes_late_reply(line, request, reply) ? OUTCOME_OK : ask(acb, request, reply);
}

static usec_t duration_of(const struct line *line, const struct request *request,
                          enum outcome outcome)
{
    const struct timing *timing = &line->timing;
    if (outcome == OUTCOME_PORT)
        return MSEC;
    if (outcome == OUTCOME_TIMEOUT && request->timeout)
        return timing_silence(timing) - timing->timeout + request->timeout;
    if (outcome == OUTCOME_TIMEOUT || outcome == OUTCOME_LATE)
        return timing_silence(timing) + (request->linger ? timing->timeout : 0);
    return timing_read(timing, request->write ? 2 : request->count) - timing->gap;
}

void line_exchange(struct line *line, const struct request *request, struct reply *reply)
{
    struct acb *acb = site_acb_at(line->wire, request->unit);
    sheet->counts.frames++;
    reply->exception = 0;
    reply->stray = 0;
    reply->sent = clock_now();
    reply->outcome = transact(line, acb, request, reply);
    bool has_values = reply->outcome == OUTCOME_OK && !request->write;
    STORY_DETAIL(acb ? acb->label : NULL, "  %s %d:0x%04X x%d: %s, 0x%04X",
                 request->write ? "write" : "read", request->unit, request->address,
                 request->write ? 1 : request->count, outcome_names[reply->outcome],
                 has_values ? reply->values[0] : request->value);

    usec_t end = sim_now + duration_of(line, request, reply->outcome);
    if (reply->outcome != OUTCOME_OK)
        line->wire->failed_at = end;
    fiber_sleep_until(end);
    line->quiet_since = sim_now;
    reply->ended = clock_now();
}
