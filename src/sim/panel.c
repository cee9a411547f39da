#include "panel.h"

#include <limits.h>
#include <string.h>

#include "blank.h"
#include "breaker.h"
#include "dump.h"
#include "instrument.h"
#include "meter.h"
#include "regulator.h"
#include "spec.h"
#include "trip.h"

static bool panel_trip(struct unit *unit, struct call call)
{
    static const struct field cause = {FIELD(struct trip, cause, CODE), .max = 0xFFFF,
                                       .names = cause_names};
    static const struct field fields[] = {
        {FIELD(struct trip, currents, LIST), .max = 131070},
        {FIELD(struct trip, duration, TIME)},
        {FIELD(struct trip, delay, TIME)},
        {FIELD(struct trip, details, TIME)},
        {FIELD(struct trip, stale, FLAG)},
        {FIELD(struct trip, reclose, FLAG)},
        {FIELD(struct trip, on_read, INTEGER), .min = 1, .max = INT_MAX},
        {0},
    };
    struct trip trip = {0};
    if (!field_parse(&cause, call.words.word[0], &trip, call.problem))
        return false;
    if (is_instrument(unit)) {
        instrument_trip(unit, call.words.word[0]);
        fprintf(call.out, "address=%d cause=%s time=invalid", unit->plate.address,
                call.words.word[0]);
        return true;
    }
    trip = trip_typical(unit, trip.cause);
    if (!fields_parse(fields, words_after(call.words, 1), &trip, call.problem))
        return false;
    if (!trip_start(unit, &trip))
        return problem_set(call.problem, "%d trips are waiting already", MAX_PENDING_TRIPS);
    trip_print(unit, &trip, call.out);
    return true;
}

static bool panel_open(struct unit *unit, struct call call UNUSED)
{
    if (is_instrument(unit))
        instrument_switch(unit, false);
    else
        breaker_open(unit, false);
    return true;
}

static bool panel_close(struct unit *unit, struct call call UNUSED)
{
    if (is_instrument(unit))
        instrument_switch(unit, true);
    else
        breaker_try_close(unit);
    return true;
}

static bool panel_clear_log(struct unit *unit, struct call call UNUSED)
{
    trip_clear_log(unit);
    return true;
}

static bool panel_clock(struct unit *unit, struct call call)
{
    struct calendar calendar = unit->calendar;
    for (int i = 0; i < call.words.count; i++) {
        const char *word = call.words.word[i];
        if (strcmp(word, "running") == 0)
            calendar.frozen = false;
        else if (strcmp(word, "frozen") == 0)
            calendar.frozen = true;
        else if (strcmp(word, "unset") == 0)
            memset(calendar.word, 0, sizeof calendar.word);
        else if (!calendar_set_text(&calendar, word, unit->now, call.problem))
            return false;
    }
    unit->calendar = calendar;
    calendar_print(calendar.word, call.out);
    return true;
}

static bool panel_energy(struct unit *unit, struct call call)
{
    static const struct field counter = {.type = FIELD_REAL, .min = -1e15, .max = 1e15};
    double energy[COUNT(unit->energy)];
    if (unit->plate.model == MODEL_NA1)
        return problem_set(call.problem, "an NA1 counts no energy");
    for (size_t i = 0; i < COUNT(energy); i++)
        if (!field_parse(&counter, call.words.word[i], &energy[i], call.problem))
            return false;
    memcpy(unit->energy, energy, sizeof energy);
    if (is_instrument(unit))
        instrument_measure(unit);
    meter_store_energy(unit);
    return true;
}

static bool panel_run(struct unit *unit, struct call call)
{
    regulator_switch(unit, true);
    return !regulator_fault(unit) || problem_set(call.problem, "it has a fault");
}

static bool panel_stop(struct unit *unit, struct call call UNUSED)
{
    regulator_switch(unit, false);
    return true;
}

static bool panel_fault(struct unit *unit, struct call call)
{
    static const struct field fault = {
        .type = FIELD_CODE, .max = 0xFFFF, .names = regulator_fault_names};
    int code;
    if (!field_parse(&fault, call.words.word[0], &code, call.problem))
        return false;
    regulator_set_fault(unit, code);
    return true;
}

static bool panel_status(struct unit *unit, struct call call)
{
    fprintf(call.out, "address=%d model=%s baud=%d parity=%s ", unit->plate.address,
            model_names[unit->plate.model], unit->traits.baud, parity_names[unit->traits.parity]);
    if (unit->plate.model == MODEL_SCR)
        fprintf(call.out, "running=%s fault_code=%d", regulator_is_running(unit) ? "on" : "off",
                regulator_fault(unit));
    else if (unit->plate.model == MODEL_MICROLOGIC)
        fprintf(call.out, "position=%s", instrument_is_open(unit) ? "open" : "closed");
    else if (is_instrument(unit))
        fprintf(call.out, "import=%.3f export=%.3f", unit->energy[0], unit->energy[1]);
    else
        fprintf(call.out, "position=%s moving=%s waiting_trips=%d",
                breaker_is_open(unit) ? "open" : "closed", unit->move_due != NEVER ? "on" : "off",
                unit->pending_count + (unit->details_due != NEVER));
    fprintf(call.out, " blank=%s", blank_is_on(unit) ? "on" : "off");
    return true;
}

static bool panel_config(struct unit *unit, struct call call)
{
    struct traits old = unit->traits, traits = old;
    if (!fields_parse(trait_fields, call.words, &traits, call.problem))
        return false;
    unit->traits = traits;
    if (traits.words != old.words)
        meter_store_energy(unit);
    /* Values from a dump or from "set" stay unless what they derive from has changed. */
    bool changed = traits.drift != old.drift || traits.voltage != old.voltage ||
                   traits.power_factor != old.power_factor || traits.load.count != old.load.count;
    for (int i = 0; i < traits.load.count; i++)
        changed |= traits.load.item[i] != old.load.item[i];
    if (changed)
        unit_measure(unit);
    return true;
}

static bool panel_silence(struct unit *unit, struct call call UNUSED)
{
    unit->traits.silent = true;
    return true;
}

static bool panel_revive(struct unit *unit, struct call call UNUSED)
{
    unit->traits.silent = false;
    return true;
}

static bool panel_blank(struct unit *unit, struct call call)
{
    return blank_set(unit, call.words, call.problem);
}

static bool call_registers(struct call call, int *first, int *last)
{
    return parse_range(call.words.word[0], 0, REGISTER_COUNT - 1, first, last, call.problem);
}

static bool panel_get(struct unit *unit, struct call call)
{
    int first, last;
    if (!call_registers(call, &first, &last))
        return false;
    if (last - first >= MAX_READ)
        return problem_set(call.problem, "at most %d registers at a time", MAX_READ);
    for (int reg = first; reg <= last; reg++)
        fprintf(call.out, "%s0x%04X", reg > first ? " " : "", unit_get(unit, reg));
    return true;
}

static bool panel_store(struct unit *unit, struct call call, bool pin)
{
    int count = call.words.count - 1, first, value[MAX_WORDS];
    if (!parse_integer(call.words.word[0], 0, REGISTER_COUNT - count, &first, call.problem))
        return false;
    for (int i = 0; i < count; i++)
        if (!parse_integer(call.words.word[1 + i], INT16_MIN, UINT16_MAX, &value[i], call.problem))
            return false;
    for (int i = 0; i < count; i++) {
        struct cell *cell = &unit->cell[first + i];
        cell->value = (uint16_t)value[i];
        cell->access |= ACCESS_READ;
        cell->pinned |= pin;
    }
    return true;
}

static bool panel_set(struct unit *unit, struct call call)
{
    return panel_store(unit, call, false);
}

static bool panel_pin(struct unit *unit, struct call call)
{
    return panel_store(unit, call, true);
}

static bool panel_unpin(struct unit *unit, struct call call)
{
    int first, last;
    if (!call_registers(call, &first, &last))
        return false;
    for (int reg = first; reg <= last; reg++)
        unit->cell[reg].pinned = false;
    unit_measure(unit);
    return true;
}

static bool panel_refuse(struct unit *unit, struct call call)
{
    int first, last, outcome = OUTCOME_OK;
    if (!call_registers(call, &first, &last) ||
        (strcmp(call.words.word[1], "off") != 0 &&
         !dump_parse_refusal(words_after(call.words, 1), &outcome, call.problem)))
        return false;
    for (int reg = first; reg <= last; reg++)
        unit->cell[reg].refusal = outcome;
    return true;
}

const struct panel_command panel_commands[] = {
    {{"trip", "UNITS CAUSE [OPTION...]", 2, MAX_WORDS}, FOR_ANY_BREAKER, panel_trip},
    {{"open", "UNITS", 1, 1}, FOR_ANY_BREAKER, panel_open},
    {{"close", "UNITS", 1, 1}, FOR_ANY_BREAKER, panel_close},
    {{"clear_log", "UNITS", 1, 1}, FOR_BREAKER, panel_clear_log},
    {{"clock", "UNITS [TIME|unset] [running|frozen]", 1, 3}, FOR_BREAKER, panel_clock},
    {{"energy", "UNITS KWH KVARH KVAH", 4, 4}, FOR_COUNTING, panel_energy},
    {{"run", "UNITS", 1, 1}, FOR_REGULATOR, panel_run},
    {{"stop", "UNITS", 1, 1}, FOR_REGULATOR, panel_stop},
    {{"fault", "UNITS FAULT", 2, 2}, FOR_REGULATOR, panel_fault},
    {{"status", "UNITS", 1, 1}, FOR_ANY, panel_status},
    {{"config", "UNITS OPTION...", 2, MAX_WORDS}, FOR_ANY, panel_config},
    {{"silence", "UNITS", 1, 1}, FOR_ANY, panel_silence},
    {{"revive", "UNITS", 1, 1}, FOR_ANY, panel_revive},
    {{"blank", "UNITS VALUE|off [REGISTERS...] [for=TIME]", 2, MAX_WORDS}, FOR_ANY, panel_blank},
    {{"get", "UNITS REGISTERS", 2, 2}, FOR_ANY, panel_get},
    {{"set", "UNITS REGISTER VALUE...", 3, MAX_WORDS}, FOR_ANY, panel_set},
    {{"pin", "UNITS REGISTER VALUE...", 3, MAX_WORDS}, FOR_ANY, panel_pin},
    {{"unpin", "UNITS REGISTERS", 2, 2}, FOR_ANY, panel_unpin},
    {{"refuse", "UNITS REGISTERS exception CODE|silent|off", 3, 4}, FOR_ANY, panel_refuse},
    {.run = NULL},
};
