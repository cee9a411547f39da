#include "meter.h"

#include <math.h>

#include "breaker.h"

enum {
    REG_CURRENT = 0x0001,
    REG_NEUTRAL_CURRENT = 0x0004,
    REG_PHASE_VOLTAGE = 0x0006,
    REG_LINE_VOLTAGE = 0x0009,
    REG_POWER_FACTOR = 0x000C,
    REG_FREQUENCY = 0x000D,
    REG_AVERAGE_VOLTAGE = 0x0010,
    REG_UNBALANCE = 0x0011,
    REG_PHASE_POWER = 0x0021, /* active, reactive and apparent, for each phase in turn */
    REG_TOTAL_POWER = 0x002A,
    REG_ENERGY = 0x002D,
};

enum {
    ACTIVE,
    REACTIVE,
    APPARENT,
    KINDS
};

#define PHASES 3
#define ENERGY_WORDS 4

/* Channels of unit_wobble(); the load has the first four. */
enum {
    WOBBLE_VOLTAGE = 4,
    WOBBLE_ANGLE = WOBBLE_VOLTAGE + PHASES,
    WOBBLE_FREQUENCY,
};

void meter_init(struct unit *unit)
{
    unit_list(unit, REG_CURRENT, REG_FREQUENCY, ACCESS_READ);
    unit_list(unit, REG_AVERAGE_VOLTAGE, REG_UNBALANCE, ACCESS_READ);
    unit_list(unit, REG_PHASE_POWER, REG_TOTAL_POWER + APPARENT, ACCESS_READ);
    if (unit->plate.model != MODEL_NA8)
        return;
    unit_list(unit, REG_ENERGY, REG_ENERGY + KINDS * ENERGY_WORDS - 1, ACCESS_READ);
    unit->energy[APPARENT] = 200000 + 800000 * chance_next(&unit->chance);
    unit->energy[ACTIVE] = 0.92 * unit->energy[APPARENT];
    unit->energy[REACTIVE] = 0.39 * unit->energy[APPARENT];
    meter_store_energy(unit);
}

static int meter_energy_register(const struct unit *unit, int kind, int word)
{
    int place = unit->traits.words == LOW_WORD_FIRST ? word : ENERGY_WORDS - 1 - word;
    return REG_ENERGY + kind * ENERGY_WORDS + place;
}

void meter_store_energy(struct unit *unit)
{
    if (unit->plate.model != MODEL_NA8)
        return;
    for (int kind = 0; kind < KINDS; kind++) {
        uint64_t count = (uint64_t)(int64_t)(unit->energy[kind] / unit->plate.factor);
        for (int word = 0; word < ENERGY_WORDS; word++)
            unit_put(unit, meter_energy_register(unit, kind, word), (uint16_t)(count >> 16 * word));
    }
}

void meter_adopt_registers(struct unit *unit)
{
    unit->traits.load.count = PHASES;
    for (int phase = 0; phase < PHASES; phase++)
        unit->traits.load.item[phase] = unit_get(unit, REG_CURRENT + phase) * unit->plate.factor;
    unit->traits.voltage = unit_get(unit, REG_PHASE_VOLTAGE) / 10.0;

    /* Apparent energy is never negative, so its unused high words show the order. */
    int apparent = REG_ENERGY + APPARENT * ENERGY_WORDS;
    if (!unit_get(unit, apparent) && !unit_get(unit, apparent + 1))
        unit->traits.words = HIGH_WORD_FIRST;
    for (int kind = 0; kind < KINDS; kind++) {
        uint32_t low = unit_get(unit, meter_energy_register(unit, kind, 0));
        uint32_t high = unit_get(unit, meter_energy_register(unit, kind, 1));
        unit->energy[kind] = (double)(int32_t)(high << 16 | low) * unit->plate.factor;
    }
}

void meter_count_energy(struct unit *unit, nsec_t elapsed)
{
    double hours = (double)elapsed / SECOND / 3600;
    for (int kind = 0; kind < KINDS; kind++) {
        uint16_t raw = unit_get(unit, REG_TOTAL_POWER + kind);
        unit->energy[kind] += hours * unit->plate.factor * (kind == APPARENT ? raw : (int16_t)raw);
    }
    meter_store_energy(unit);
}

static void meter_put_signed(struct unit *unit, int reg, double value)
{
    unit_put(unit, reg, (uint16_t)lround(fmin(fmax(value, INT16_MIN), INT16_MAX)));
}

static void meter_put_power(struct unit *unit, int reg, double kva, double angle)
{
    double scaled = kva / unit->plate.factor;
    meter_put_signed(unit, reg + ACTIVE, scaled * cos(angle));
    meter_put_signed(unit, reg + REACTIVE, scaled * sin(angle));
    unit_put_real(unit, reg + APPARENT, scaled);
}

static void meter_put_currents(struct unit *unit, const double amps[PHASES])
{
    double mean = (amps[0] + amps[1] + amps[2]) / PHASES, furthest = 0, neutral_squared = 0;
    for (int phase = 0; phase < PHASES; phase++) {
        unit_put_real(unit, REG_CURRENT + phase, amps[phase] / unit->plate.factor);
        furthest = fmax(furthest, fabs(amps[phase] - mean));
        /* The sum of three phasors 120° apart. */
        neutral_squared += pow(amps[phase] - amps[(phase + 1) % PHASES], 2) / 2;
    }
    unit_put_real(unit, REG_NEUTRAL_CURRENT, sqrt(neutral_squared) / unit->plate.factor);
    unit_put_real(unit, REG_UNBALANCE, mean > 0 ? 1000 * furthest / mean : 0);
}

static void meter_put_voltages(struct unit *unit, const double volts[PHASES])
{
    double sum = 0;
    for (int phase = 0; phase < PHASES; phase++) {
        double own = volts[phase], next = volts[(phase + 1) % PHASES];
        double line = sqrt(own * own + next * next + own * next);
        unit_put_real(unit, REG_PHASE_VOLTAGE + phase, 10 * own);
        unit_put_real(unit, REG_LINE_VOLTAGE + phase, 10 * line);
        sum += line;
    }
    unit_put_real(unit, REG_AVERAGE_VOLTAGE, 10 * sum / PHASES);
}

void meter_measure(struct unit *unit)
{
    double angle = acos(unit->traits.power_factor) * unit_wobble(unit, WOBBLE_ANGLE, 0.05);
    double amps[PHASES], volts[PHASES], total = 0;
    for (int phase = 0; phase < PHASES; phase++) {
        /* Voltage is sensed on the supply side, so it stays when the breaker opens. */
        volts[phase] = unit->traits.voltage * unit_wobble(unit, WOBBLE_VOLTAGE + phase, 0.006);
        amps[phase] = breaker_is_open(unit) ? 0 : unit_load(unit, phase);
        double kva = volts[phase] * amps[phase] / 1000;
        meter_put_power(unit, REG_PHASE_POWER + KINDS * phase, kva, angle);
        total += kva;
    }
    meter_put_power(unit, REG_TOTAL_POWER, total, angle);
    meter_put_currents(unit, amps);
    meter_put_voltages(unit, volts);
    meter_put_signed(unit, REG_POWER_FACTOR, total > 0 ? 100 * cos(angle) : 0);
    unit_put_real(unit, REG_FREQUENCY, 5000 * unit_wobble(unit, WOBBLE_FREQUENCY, 0.001));
}
