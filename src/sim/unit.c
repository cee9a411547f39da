#include "unit.h"

#include <math.h>
#include <stdlib.h>

#include "blank.h"
#include "breaker.h"
#include "instrument.h"
#include "meter.h"
#include "regulator.h"
#include "trip.h"

struct unit *unit_create(const struct nameplate *plate, const struct traits *traits, uint64_t seed,
                         nsec_t now)
{
    struct unit *unit = must_allocate(sizeof *unit);
    unit->cell = must_allocate(REGISTER_COUNT * sizeof *unit->cell);
    unit->plate = *plate;
    unit->traits = *traits;
    unit->chance = seed << 8 | (unsigned)plate->address;
    unit->phase = 1000 * chance_next(&unit->chance);
    unit->born = unit->now = unit->heard = now;
    if (plate->model == MODEL_SCR)
        regulator_init(unit);
    else if (is_instrument(unit))
        instrument_init(unit);
    else
        breaker_init(unit);
    unit->plate.serial = NULL;
    unit_measure(unit);
    return unit;
}

void unit_destroy(struct unit *unit)
{
    free(unit->cell);
    free(unit);
}

void unit_advance(struct unit *unit, nsec_t now)
{
    nsec_t elapsed = now - unit->now;
    unit->now = now;
    if (unit->plate.model == MODEL_SCR)
        regulator_advance(unit, elapsed);
    else if (is_instrument(unit))
        instrument_advance(unit, elapsed);
    else
        breaker_advance(unit, elapsed);
    if (unit->traits.drift)
        unit_measure(unit);
}

void unit_measure(struct unit *unit)
{
    if (unit->plate.model == MODEL_SCR)
        regulator_measure(unit);
    else if (is_instrument(unit))
        instrument_measure(unit);
    else
        meter_measure(unit);
}

void unit_list(struct unit *unit, int first, int last, int access)
{
    for (int reg = first; reg <= last; reg++)
        unit->cell[reg].access = access;
}

uint16_t unit_get(const struct unit *unit, int reg)
{
    return unit->cell[reg].value;
}

void unit_put(struct unit *unit, int reg, unsigned value)
{
    if (!unit->cell[reg].pinned)
        unit->cell[reg].value = (uint16_t)value;
}

void unit_put_real(struct unit *unit, int reg, double value)
{
    unit_put(unit, reg, (unsigned)lround(fmin(fmax(value, 0), 0xFFFE)));
}

double unit_wobble(const struct unit *unit, int channel, double depth)
{
    if (!unit->traits.drift)
        return 1;
    double time = (double)(unit->now - unit->born) / SECOND + unit->phase * (channel + 1);
    return 1 + depth * (0.7 * sin(time / 19) + 0.3 * sin(time / 2.3));
}

double unit_load(const struct unit *unit, int phase)
{
    const struct list *load = &unit->traits.load;
    return load->item[phase < load->count ? phase : 0] * unit_wobble(unit, 0, 0.05) *
           unit_wobble(unit, 1 + phase, 0.02);
}

static int unit_check_access(const struct unit *unit, int first, int count, int access)
{
    if (first + count > REGISTER_COUNT)
        return OUTCOME_BAD_REGISTER;
    for (const struct cell *cell = &unit->cell[first]; count > 0; cell++, count--) {
        if (cell->refusal)
            return cell->refusal;
        if (cell->access & access)
            continue;
        if (unit->traits.unlisted == UNLISTED_SILENT)
            return OUTCOME_SILENT;
        if (unit->traits.unlisted == UNLISTED_EXCEPTION || access == ACCESS_WRITE)
            return OUTCOME_BAD_REGISTER;
    }
    return OUTCOME_OK;
}

static int unit_read(struct unit *unit, const struct frame *request, struct frame *reply)
{
    int first = frame_word(request, 2), count = frame_word(request, 4);
    if (request->length != 8 || count < 1 || count > MAX_READ)
        return OUTCOME_BAD_VALUE;
    int outcome = is_instrument(unit) ? instrument_check_read(unit, request->byte[1], first, count)
                                      : OUTCOME_OK;
    if (outcome == OUTCOME_OK)
        outcome = unit_check_access(unit, first, count, ACCESS_READ);
    if (outcome != OUTCOME_OK)
        return outcome;
    trip_notice_read(unit, first, count);
    frame_add_byte(reply, 2 * count);
    for (int reg = first; reg < first + count; reg++)
        frame_add_word(reply, blank_read(unit, reg));
    return OUTCOME_OK;
}

static int unit_write(struct unit *unit, const struct frame *request, struct frame *reply)
{
    bool many = request->byte[1] == FUNCTION_WRITE_MANY;
    int first = frame_word(request, 2), count = many ? frame_word(request, 4) : 1;
    if (count < 1 || request->length != (many ? 9 + 2 * (size_t)count : 8))
        return OUTCOME_BAD_VALUE;
    int outcome = unit_check_access(unit, first, count, ACCESS_WRITE);
    if (outcome != OUTCOME_OK)
        return outcome;
    if (unit->traits.writes == WRITES_REJECT)
        return OUTCOME_BAD_VALUE;

    frame_add_word(reply, first);
    frame_add_word(reply, frame_word(request, 4));
    if (unit->traits.writes == WRITES_IGNORE)
        return OUTCOME_OK;
    if (unit->plate.model != MODEL_SCR)
        return breaker_write(unit, first, frame_word(request, 4));
    /* The regulator checks ranges on function 06 only. */
    if (!many && !regulator_accepts(unit, first, frame_word(request, 4)))
        return OUTCOME_BAD_VALUE;
    for (int i = 0; i < count; i++)
        regulator_write(unit, first + i, frame_word(request, many ? 7 + 2 * i : 4));
    return OUTCOME_OK;
}

static int unit_serve(struct unit *unit, const struct frame *request, struct frame *reply)
{
    bool regulator = unit->plate.model == MODEL_SCR;
    int function = request->byte[1];
    if (!frame_checks(request, request->length))
        return regulator ? OUTCOME_FAILURE : OUTCOME_SILENT;
    unit->heard = unit->now;
    if (function == FUNCTION_READ || (function == FUNCTION_READ_INPUT && is_instrument(unit)))
        return unit_read(unit, request, reply);
    if (function == FUNCTION_WRITE || (function == FUNCTION_WRITE_MANY && regulator))
        return unit_write(unit, request, reply);
    return OUTCOME_BAD_FUNCTION;
}

struct frame unit_answer(struct unit *unit, const struct frame *request)
{
    struct frame reply = {{request->byte[0], request->byte[1]}, 2};
    int outcome = unit_serve(unit, request, &reply);
    if (outcome == OUTCOME_SILENT)
        return (struct frame){0};
    if (outcome != OUTCOME_OK)
        return frame_exception(request, outcome);
    frame_add_crc(&reply);
    return reply;
}
