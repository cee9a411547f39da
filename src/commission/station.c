#include "commission/station.h"

#include <string.h>

#include "modbus/rtu.h"

enum {
    PROBE_LENGTH = 2,
    BREAKER_PROBE = 0x0000,
    REGULATOR_PROBE = 0x102F,
    TRIES = 3,
    ASK_TRIES = 6,
    SOUNDINGS = 8,
};

void station_init(struct station *station, struct link *link, int address,
                  const struct profile *profile)
{
    *station = (struct station){
        .link = link, .address = address, .answered = station_probe(address, profile)};
    reader_init(&station->reader, profile);
}

void station_finish(struct station *station)
{
    reader_finish(&station->reader);
}

void station_set_profile(struct station *station, const struct profile *profile)
{
    struct reader old = station->reader;
    reader_init(&station->reader, profile);
    reader_inherit(&station->reader, &old);
    reader_finish(&old);
}

struct request station_blind_probe(int address, size_t index)
{
    return (struct request){.unit = (uint8_t)address,
                            .input = index >= SWEEP_PROBES,
                            .address = index == 1 ? REGULATOR_PROBE : BREAKER_PROBE,
                            .count = PROBE_LENGTH};
}

static struct request request_of(int address, const struct profile *profile, struct block block)
{
    return (struct request){.unit = (uint8_t)address,
                            .input = profile_is_input(profile, block.address),
                            .address = block.address,
                            .count = block.count};
}

struct request station_probe(int address, const struct profile *profile)
{
    if (!profile->read_only)
        return station_blind_probe(address, profile->kind == KIND_REGULATOR);
    return request_of(address, profile,
                      (struct block){profile->status_address, profile->status_count});
}

/* Returns false for an answer that may belong to an earlier request. */
static bool exchange(struct station *station, const struct request *request, struct reply *reply)
{
    struct reader *reader = &station->reader;
    link_read(station->link, request, reply);
    station->exception = reply->exception;
    usec_t owed = reply->outcome == OUTCOME_OK ? reader->late_reply_until[request->count]
                                               : reader->any_late_reply_until;
    reader_take(reader, request, reply, line_timing(station->link->line));
    return !reply_is_answer(reply) || reply->sent >= owed;
}

static enum presence call_with(struct station *station, struct request request)
{
    struct reply reply;
    unsigned echoes = 0;
    for (int i = 0; i < TRIES; i++) {
        exchange(station, &request, &reply);
        if (reply_is_answer(&reply)) {
            station->answered = request;
            return PRESENCE_ANSWERS;
        }
        if (reply.outcome == OUTCOME_TIMEOUT || reply.outcome == OUTCOME_PORT)
            return PRESENCE_SILENT;
        echoes += reply.outcome == OUTCOME_ECHO;
    }
    return echoes > TRIES / 2 ? PRESENCE_ECHO : PRESENCE_GARBLED;
}

enum presence station_call(struct station *station)
{
    const struct request first = station->answered;
    enum presence presence = call_with(station, first);
    for (size_t i = 0; presence == PRESENCE_SILENT && i < STATION_PROBES; i++) {
        struct request probe = station_blind_probe(station->address, i);
        if (probe.address != first.address || probe.input != first.input)
            presence = call_with(station, probe);
    }
    return presence;
}

enum presence station_call_adapting(struct station *station)
{
    struct link *link = station->link;
    enum presence presence = station_call(station);
    if (presence != PRESENCE_ECHO)
        return presence;
    link_set_echo(link, !link->config.local_echo);
    presence = station_call(station);
    if (presence != PRESENCE_ECHO)
        return presence;
    /* Neither fits: the echo itself is being damaged. */
    link_set_echo(link, !link->config.local_echo);
    return PRESENCE_GARBLED;
}

static struct sounding sound_once(struct station *station, unsigned most_lost)
{
    struct request request = station->answered;
    usec_t characters = REQUEST_BYTES + SHORTEST_FRAME + 2 * (usec_t)request.count;
    struct sounding sounding = {0};
    for (; sounding.sent < SOUNDINGS && sounding.lost <= most_lost; sounding.sent++) {
        struct reply reply;
        exchange(station, &request, &reply);
        usec_t frames = characters * line_timing(station->link->line)->character;
        if (reply_is_answer(&reply))
            sounding.slowest = MAX(sounding.slowest, reply.ended - reply.sent - frames);
        else
            sounding.lost++;
    }
    return sounding;
}

struct sounding station_sound(struct station *station)
{
    static const usec_t rests[] = {20 * MSEC, 60 * MSEC, 150 * MSEC, 350 * MSEC};
    const struct line_config before = station->link->config;
    struct sounding hurried = sound_once(station, SOUNDINGS);
    /* A device that needs a rest misses each request that follows its own reply. */
    if (hurried.lost < SOUNDINGS / 2 - 1)
        return hurried;
    for (size_t i = 0; i < COUNT_OF(rests); i++) {
        struct line_config rested = before;
        rested.request_gap = before.request_gap + rests[i];
        link_retune(station->link, rested);
        struct sounding sounding = sound_once(station, 0);
        sounding.rest = rested.request_gap;
        if (sounding.lost == 0)
            return sounding;
    }
    link_retune(station->link, before);
    return hurried;
}

bool station_ask(struct station *station, struct block block, struct reply *reply)
{
    return station_ask_as(station, station->reader.image.profile, block, reply);
}

bool station_ask_as(struct station *station, const struct profile *profile, struct block block,
                    struct reply *reply)
{
    const struct reader *reader = &station->reader;
    struct request request = request_of(station->address, profile, block);
    unsigned silences = 0;
    for (int i = 0; i < ASK_TRIES && silences < 2 && link_is_up(station->link); i++) {
        if (!exchange(station, &request, reply)) {
            reply->outcome = OUTCOME_LATE;
            clock_sleep_until(
                MAX(reader->late_reply_until[block.count], reader->any_late_reply_until));
        } else if (reply_is_answer(reply) && reply->exception <= EXCEPTION_BAD_VALUE) {
            return reply->outcome == OUTCOME_OK;
        }
        silences += reply->outcome == OUTCOME_TIMEOUT;
    }
    if (!link_is_up(station->link))
        *reply = (struct reply){.outcome = OUTCOME_PORT};
    return false;
}

bool station_is_gone(struct station *station)
{
    for (int i = 0; i < TRIES; i++)
        if (call_with(station, station->answered) == PRESENCE_ANSWERS)
            return false;
    return true;
}

bool station_read(struct station *station, const struct register_set *set)
{
    struct reader *reader = &station->reader;
    struct pass pass = {0};
    unsigned misses = 0;
    for (pass_start(&pass, reader, set, clock_now()); !pass_is_done(&pass);) {
        pass_plan(&pass, reader, line_timing(station->link->line));
        struct block block = pass.block;
        usec_t until;
        if (pass_may_repeat(&pass, reader)) {
            block = pass.sent;
        } else if (!reader_widen_read(reader, &block, clock_now(), &until)) {
            clock_sleep_until(until);
            continue;
        }
        struct request request = request_of(station->address, reader->image.profile, block);
        struct reply reply;
        exchange(station, &request, &reply);
        misses = reply_is_answer(&reply) ? 0 : misses + 1;
        if (reply.outcome == OUTCOME_PORT ||
            (misses % TRIES == TRIES - 1 && station_is_gone(station)))
            return false;
        pass_advance(&pass, reader, &request, &reply);
    }
    return true;
}
