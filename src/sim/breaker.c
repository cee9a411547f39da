#include "breaker.h"

#include <math.h>
#include <stdlib.h>

#include "meter.h"
#include "thermal.h"
#include "trip.h"

enum {
    REG_STATUS = 0x0000,
    REG_ADDRESS = 0x0100,
    REG_BAUD = 0x0101,
    REG_CLOCK = 0x0140,
    REG_FRAME = 0x0180,
    REG_RATED_CURRENT = 0x0181,
    REG_RATED_VOLTAGE = 0x0182,
    REG_SERIAL = 0x0186,
    REG_FUNCTIONS = 0x2000,
    REG_CURRENT_PROTECTION = 0x2007,
    REG_CONTROL = 0x2800,
};

#define STATUS_OPEN 0x0020
#define STATUS_FAULTS 0x001F
#define CONTROL_MASK 0x0300
#define CONTROL_OPEN 0x0100
#define CONTROL_CLOSE 0x0200

/* Times count 20 ms. */
static const struct stage {
    int reg;
    uint16_t pickup, pickup_time, dropout, dropout_time;
} stages[] = {
    {0x200E, 30, 500, 20, 500},   /* current unbalance, % */
    {0x2016, 10, 250, 5, 250},    /* voltage unbalance, % */
    {0x201A, 320, 150, 360, 100}, /* undervoltage, V */
    {0x201E, 460, 100, 430, 100}, /* overvoltage, V */
    {0x2022, 475, 100, 490, 100}, /* underfrequency, 0.1 Hz */
    {0x2026, 525, 100, 510, 100}, /* overfrequency, 0.1 Hz */
};

static void breaker_add_setting(struct unit *unit, int reg, double value)
{
    unit_list(unit, reg, reg, ACCESS_READ | ACCESS_WRITE);
    unit_put_real(unit, reg, value);
}

static void breaker_init_settings(struct unit *unit)
{
    const struct nameplate *plate = &unit->plate;
    double rated = (double)plate->rated / plate->factor;
    bool large_na8 = plate->model == MODEL_NA8 && plate->frame > 2500;
    const double functions[] = {
        0x0000, /* I²t curve, instant cooling */
        0x0800, /* current unbalance alarms */
        0x6000, /* undervoltage trips, overvoltage alarms, the rest is off */
    };
    const double currents[] = {
        0.8 * rated,                          /* long delay */
        60,                                   /* s */
        3.2 * rated,                          /* short delay */
        200,                                  /* ms */
        10 * rated,                           /* instantaneous */
        large_na8 ? 800 : 0.4 * plate->rated, /* earth fault, never scaled */
        400,                                  /* ms */
    };
    for (size_t i = 0; i < COUNT(functions); i++)
        breaker_add_setting(unit, REG_FUNCTIONS + i, functions[i]);
    for (size_t i = 0; i < COUNT(currents); i++)
        breaker_add_setting(unit, REG_CURRENT_PROTECTION + i, currents[i]);
    for (const struct stage *stage = stages; stage < stages + COUNT(stages); stage++) {
        breaker_add_setting(unit, stage->reg, stage->pickup);
        breaker_add_setting(unit, stage->reg + 1, stage->pickup_time);
        breaker_add_setting(unit, stage->reg + 2, stage->dropout);
        breaker_add_setting(unit, stage->reg + 3, stage->dropout_time);
    }
    breaker_add_setting(unit, REG_ADDRESS, plate->address);
    /* The manuals give no encoding: 0, 1 and 2 stand for the three rates that they list. */
    breaker_add_setting(unit, REG_BAUD, (unit->traits.baud > 9600) + (unit->traits.baud > 19200));
}

static void breaker_init_serial(struct unit *unit)
{
    char digits[16];
    snprintf(digits, sizeof digits, "20240611%04d", unit->plate.address);
    /* Decimal digits read as hexadecimal are their own BCD. */
    uint64_t bcd = strtoull(unit->plate.serial ? unit->plate.serial : digits, NULL, 16);
    unit_list(unit, REG_SERIAL, REG_SERIAL + 2, ACCESS_READ);
    for (int i = 0; i < 3; i++)
        unit_put(unit, REG_SERIAL + i, (uint16_t)(bcd >> 16 * i));
}

static int nameplate_factor(const struct nameplate *plate)
{
    return (plate->model == MODEL_NA8 ? plate->frame <= 2000 : plate->frame == 2000) ? 1 : 2;
}

void breaker_init(struct unit *unit)
{
    struct nameplate *plate = &unit->plate;
    if (!plate->factor)
        plate->factor = nameplate_factor(plate);
    if (!plate->rated)
        plate->rated = plate->frame > 0 && plate->frame < 0xFFFF ? plate->frame : 2000;
    if (!unit->traits.load.count)
        unit->traits.load =
            (struct list){{round(plate->rated * (0.3 + 0.3 * chance_next(&unit->chance)))}, 1};

    unit_list(unit, REG_STATUS, REG_STATUS, ACCESS_READ);
    unit_list(unit, REG_FRAME, REG_RATED_VOLTAGE, ACCESS_READ);
    unit_list(unit, REG_CLOCK, REG_CLOCK + CALENDAR_WORDS - 1, ACCESS_WRITE);
    unit_list(unit, REG_CONTROL, REG_CONTROL, ACCESS_WRITE);
    unit_put(unit, REG_STATUS, plate->open ? STATUS_OPEN : 0);
    unit_put(unit, REG_FRAME, plate->frame);
    unit_put_real(unit, REG_RATED_CURRENT, (double)plate->rated / plate->factor);
    unit_put(unit, REG_RATED_VOLTAGE, 400);
    if (plate->model == MODEL_NA8)
        breaker_init_serial(unit);
    breaker_init_settings(unit);
    calendar_set_local(&unit->calendar, unit->now);
    unit->move_due = NEVER;
    meter_init(unit);
    trip_init_log(unit);
}

void breaker_adopt_registers(struct unit *unit)
{
    unit->plate.frame = unit_get(unit, REG_FRAME);
    unit->plate.factor = nameplate_factor(&unit->plate);
    unit->plate.rated = unit_get(unit, REG_RATED_CURRENT) * unit->plate.factor;
    meter_adopt_registers(unit);
    trip_adopt_registers(unit);
}

bool breaker_is_open(const struct unit *unit)
{
    return unit_get(unit, REG_STATUS) & STATUS_OPEN;
}

void breaker_open(struct unit *unit, bool tripped)
{
    unsigned fault = tripped && unit->plate.model == MODEL_NA8 ? 1U << unit->traits.fault_bit : 0;
    unit_put(unit, REG_STATUS, unit_get(unit, REG_STATUS) | STATUS_OPEN | fault);
    unit->move_due = NEVER;
    unit_measure(unit);
}

void breaker_close(struct unit *unit)
{
    unit_put(unit, REG_STATUS, unit_get(unit, REG_STATUS) & ~(STATUS_OPEN | STATUS_FAULTS));
    unit->move_due = NEVER;
    unit_measure(unit);
}

void breaker_try_close(struct unit *unit)
{
    bool was_open = breaker_is_open(unit);
    breaker_close(unit);
    if (was_open && unit->traits.close_onto) {
        struct trip trip = trip_typical(unit, unit->traits.close_onto);
        trip_start(unit, &trip);
    }
}

void breaker_advance(struct unit *unit, nsec_t elapsed)
{
    calendar_advance(&unit->calendar, unit->now);
    if (unit->traits.drift)
        meter_count_energy(unit, elapsed);
    if (unit->traits.thermal)
        thermal_advance(unit, elapsed);
    trip_advance(unit);
    if (unit->move_due > unit->now)
        return;
    if (unit->move_opens)
        breaker_open(unit, false);
    else
        breaker_try_close(unit);
}

static int breaker_control(struct unit *unit, unsigned order)
{
    if (order != CONTROL_OPEN && order != CONTROL_CLOSE)
        return OUTCOME_BAD_VALUE;
    bool opens = order == CONTROL_OPEN;
    bool moves_on =
        unit->move_due != NEVER && (unit->move_opens == opens || !unit->traits.reversible);
    if (!unit->traits.stuck && !moves_on) {
        unit->move_opens = opens;
        unit->move_due = unit->now + unit->traits.travel;
    }
    return OUTCOME_OK;
}

int breaker_write(struct unit *unit, int reg, uint16_t value)
{
    if (reg == REG_CONTROL)
        return breaker_control(unit, value & CONTROL_MASK);
    if (reg >= REG_CLOCK && reg < REG_CLOCK + CALENDAR_WORDS) {
        unit->calendar.word[reg - REG_CLOCK] = value;
        return OUTCOME_OK;
    }
    if (reg == REG_ADDRESS) {
        if (value < 1 || value > MAX_ADDRESS)
            return OUTCOME_BAD_VALUE;
        unit->plate.address = value;
    }
    unit_put(unit, reg, value);
    return OUTCOME_OK;
}
