#include "instrument.h"

#include <math.h>
#include <string.h>

#define PHASES 3

enum {
    DTSU_CURRENT_RATIO = 0x0006,
    DTSU_VOLTAGE_RATIO = 0x0007, /* in tenths */
    DTSU_ADDRESS = 0x002E,
    DDSU_ADDRESS = 0x0006,
    SDM_SERIAL = 0xFC00,
    SDM_LONGEST_READ = 80,
    /* Schneider's register numbers, less one. */
    MICROLOGIC_QUALITY = 32000 - 1,
    MICROLOGIC_STATUS = 32001 - 1,
    MICROLOGIC_CAUSE = 32372 - 1,
};

enum {
    STATUS_CLOSED = 1 << 0,
    STATUS_TRIPPED = 1 << 1,
    STATUS_FAULT = 1 << 2,
};

/* In V, A, W, var, VA, Hz and Wh. */
enum quantity {
    VOLTS,
    LINE_VOLTS,
    AMPS,
    NEUTRAL_AMPS,
    WATTS,
    VARS,
    VOLT_AMPS,
    POWER_FACTOR,
    HERTZ,
    IMPORT,
    EXPORT,
    REACTIVE_IMPORT,
    QUANTITIES
};

/* Floats with the high word first: one for each phase, or one for the whole. */
struct row {
    int reg;
    enum quantity quantity;
    enum {
        WHOLE,
        EACH_PHASE,
        WHOLE_UINT64
    } form;
    double counts_per_unit; /* 0 ends the table */
};

static const struct row dtsu666[] = {
    {0x2000, LINE_VOLTS, EACH_PHASE, 10},
    {0x2006, VOLTS, EACH_PHASE, 10},
    {0x200C, AMPS, EACH_PHASE, 1000},
    {0x2012, WATTS, WHOLE, 10},
    {0x2014, WATTS, EACH_PHASE, 10},
    {0x201A, VARS, WHOLE, 10},
    {0x201C, VARS, EACH_PHASE, 10},
    {0x202A, POWER_FACTOR, WHOLE, 1000},
    {0x202C, POWER_FACTOR, EACH_PHASE, 1000},
    {0x2044, HERTZ, WHOLE, 100},
    {0x101E, IMPORT, WHOLE, 0.001},
    {0x1028, EXPORT, WHOLE, 0.001},
    {0},
};

static const struct row ddsu666[] = {
    {0x2000, VOLTS, WHOLE, 1},      {0x2002, AMPS, WHOLE, 1},         {0x2004, WATTS, WHOLE, 0.001},
    {0x2006, VARS, WHOLE, 0.001},   {0x200A, POWER_FACTOR, WHOLE, 1}, {0x200E, HERTZ, WHOLE, 1},
    {0x4000, IMPORT, WHOLE, 0.001}, {0x400A, EXPORT, WHOLE, 0.001},   {0},
};

static const struct row sdm630[] = {
    {0x0000, VOLTS, EACH_PHASE, 1},
    {0x0006, AMPS, EACH_PHASE, 1},
    {0x000C, WATTS, EACH_PHASE, 1},
    {0x0012, VOLT_AMPS, EACH_PHASE, 1},
    {0x0018, VARS, EACH_PHASE, 1},
    {0x001E, POWER_FACTOR, EACH_PHASE, 1},
    {0x0034, WATTS, WHOLE, 1},
    {0x0038, VOLT_AMPS, WHOLE, 1},
    {0x003C, VARS, WHOLE, 1},
    {0x003E, POWER_FACTOR, WHOLE, 1},
    {0x0046, HERTZ, WHOLE, 1},
    {0x0048, IMPORT, WHOLE, 0.001},
    {0x004A, EXPORT, WHOLE, 0.001},
    {0x004C, REACTIVE_IMPORT, WHOLE, 0.001},
    {0x00C8, LINE_VOLTS, EACH_PHASE, 1},
    {0x00E0, NEUTRAL_AMPS, WHOLE, 1},
    {0},
};

static const struct row sdm120[] = {
    {0x0000, VOLTS, WHOLE, 1},
    {0x0006, AMPS, WHOLE, 1},
    {0x000C, WATTS, WHOLE, 1},
    {0x0012, VOLT_AMPS, WHOLE, 1},
    {0x0018, VARS, WHOLE, 1},
    {0x001E, POWER_FACTOR, WHOLE, 1},
    {0x0046, HERTZ, WHOLE, 1},
    {0x0048, IMPORT, WHOLE, 0.001},
    {0x004A, EXPORT, WHOLE, 0.001},
    {0x004C, REACTIVE_IMPORT, WHOLE, 0.001},
    {0},
};

static const struct row micrologic[] = {
    {32028 - 1, AMPS, EACH_PHASE, 1},
    {32062 - 1, VOLTS, EACH_PHASE, 1},
    {32072 - 1, WATTS, EACH_PHASE, 1},
    {32078 - 1, WATTS, WHOLE, 1},
    {32104 - 1, IMPORT, WHOLE_UINT64, 1},
    {32108 - 1, EXPORT, WHOLE_UINT64, 1},
    {0},
};

static const struct row no_rows[] = {{0}};

static const struct design {
    const struct row *rows;
    int phases;
    double load; /* A */
} designs[] = {
    [MODEL_DTSU666] = {dtsu666, 3, 40},        [MODEL_DDSU666] = {ddsu666, 1, 10},
    [MODEL_SDM630] = {sdm630, 3, 40},          [MODEL_SDM120] = {sdm120, 1, 10},
    [MODEL_MICROLOGIC] = {micrologic, 3, 100}, [MODEL_METER] = {no_rows, 3, 0},
};

/* The last is that of the whole. */
typedef double readings[QUANTITIES][PHASES + 1];

static bool is_eastron(const struct unit *unit)
{
    return unit->plate.model == MODEL_SDM630 || unit->plate.model == MODEL_SDM120;
}

static void put_words(struct unit *unit, int reg, uint64_t bits, int count)
{
    unit_list(unit, reg, reg + count - 1, ACCESS_READ);
    for (int i = 0; i < count; i++)
        unit_put(unit, reg + i, (uint16_t)(bits >> 16 * (count - 1 - i)));
}

static void put_float(struct unit *unit, int reg, double value)
{
    uint32_t bits;
    memcpy(&bits, &(float){(float)value}, sizeof bits);
    put_words(unit, reg, bits, 2);
}

void instrument_init(struct unit *unit)
{
    if (!unit->traits.load.count)
        unit->traits.load = (struct list){{designs[unit->plate.model].load}, 1};
    unit->energy[0] = round(2000 + 8000 * chance_next(&unit->chance));
    unit->energy[1] = round(unit->energy[0] / 10);
    unit->energy[2] = round(unit->energy[0] / 4);
    if (unit->plate.model == MODEL_DTSU666) {
        put_words(unit, DTSU_CURRENT_RATIO, 1, 1);
        put_words(unit, DTSU_VOLTAGE_RATIO, 10, 1);
        put_words(unit, DTSU_ADDRESS, (unsigned)unit->plate.address, 1);
    } else if (unit->plate.model == MODEL_DDSU666) {
        put_words(unit, DDSU_ADDRESS, (unsigned)unit->plate.address, 1);
    } else if (is_eastron(unit)) {
        put_float(unit, 0x004E, 0);
        put_words(unit, SDM_SERIAL, (uint64_t)(2e7 + 1e7 * chance_next(&unit->chance)), 2);
    } else if (unit->plate.model == MODEL_MICROLOGIC) {
        put_words(unit, MICROLOGIC_QUALITY, STATUS_CLOSED | STATUS_TRIPPED | STATUS_FAULT, 1);
        put_words(unit, MICROLOGIC_STATUS, unit->plate.open ? 0 : STATUS_CLOSED, 1);
        put_words(unit, MICROLOGIC_CAUSE, 0, 1);
    }
}

static void take_readings(const struct unit *unit, readings all)
{
    double angle = acos(unit->traits.power_factor) * unit_wobble(unit, 7, 0.05);
    int phases = designs[unit->plate.model].phases;
    memset(all, 0, sizeof(readings));
    for (int phase = 0; phase < phases; phase++) {
        all[VOLTS][phase] = unit->traits.voltage * unit_wobble(unit, 4 + phase, 0.006);
        all[LINE_VOLTS][phase] = sqrt(3) * all[VOLTS][phase];
        all[AMPS][phase] = instrument_is_open(unit) ? 0 : unit_load(unit, phase);
        all[VOLT_AMPS][phase] = all[VOLTS][phase] * all[AMPS][phase];
        all[WATTS][phase] = all[VOLT_AMPS][phase] * cos(angle);
        all[VARS][phase] = all[VOLT_AMPS][phase] * sin(angle);
        all[POWER_FACTOR][phase] = cos(angle);
        for (enum quantity power = WATTS; power <= VOLT_AMPS; power++)
            all[power][PHASES] += all[power][phase];
    }
    for (int phase = 0; phase < PHASES; phase++)
        all[NEUTRAL_AMPS][PHASES] += pow(all[AMPS][phase] - all[AMPS][(phase + 1) % PHASES], 2) / 2;
    all[NEUTRAL_AMPS][PHASES] = sqrt(all[NEUTRAL_AMPS][PHASES]);
    all[VOLTS][PHASES] = all[VOLTS][0];
    all[AMPS][PHASES] = all[AMPS][0];
    all[POWER_FACTOR][PHASES] = cos(angle);
    all[HERTZ][PHASES] = unit->traits.voltage > 0 ? 50 * unit_wobble(unit, 8, 0.001) : 0;
    for (enum quantity counter = IMPORT; counter <= REACTIVE_IMPORT; counter++)
        all[counter][PHASES] = 1000 * unit->energy[counter - IMPORT];
}

/* A DTSU666 gives what it sees on the secondary side of its transformers. */
static double ratio_of(const struct unit *unit, enum quantity quantity)
{
    if (unit->plate.model != MODEL_DTSU666 || quantity == POWER_FACTOR || quantity == HERTZ)
        return 1;
    double current = fmax(unit_get(unit, DTSU_CURRENT_RATIO), 1);
    double voltage = fmax(unit_get(unit, DTSU_VOLTAGE_RATIO), 1) / 10;
    return quantity <= LINE_VOLTS ? voltage : quantity == AMPS ? current : current * voltage;
}

void instrument_measure(struct unit *unit)
{
    readings all;
    take_readings(unit, all);
    for (const struct row *row = designs[unit->plate.model].rows; row->counts_per_unit > 0; row++) {
        const double *values = all[row->quantity];
        double scale = row->counts_per_unit / ratio_of(unit, row->quantity);
        if (row->form == WHOLE_UINT64)
            put_words(unit, row->reg, (uint64_t)llround(values[PHASES] * scale), 4);
        else if (row->form == WHOLE)
            put_float(unit, row->reg, values[PHASES] * scale);
        for (int phase = 0; row->form == EACH_PHASE && phase < PHASES; phase++)
            put_float(unit, row->reg + 2 * phase, values[phase] * scale);
    }
}

void instrument_advance(struct unit *unit, nsec_t elapsed)
{
    readings all;
    double kilo_hours = unit->traits.drift ? (double)elapsed / SECOND / 3600 / 1000 : 0;
    take_readings(unit, all);
    unit->energy[all[WATTS][PHASES] < 0] += fabs(all[WATTS][PHASES]) * kilo_hours;
    unit->energy[2] += all[VARS][PHASES] * kilo_hours;
}

int instrument_check_read(const struct unit *unit, int function, int first, int count)
{
    if (unit->plate.model == MODEL_METER)
        return OUTCOME_OK;
    if (!is_eastron(unit))
        return function == FUNCTION_READ ? OUTCOME_OK : OUTCOME_BAD_FUNCTION;
    if (first % 2 || count % 2 || (function == FUNCTION_READ) != (first >= SDM_SERIAL))
        return OUTCOME_BAD_REGISTER;
    return count > SDM_LONGEST_READ ? OUTCOME_BAD_VALUE : OUTCOME_OK;
}

bool instrument_is_open(const struct unit *unit)
{
    return unit->plate.model == MODEL_MICROLOGIC &&
           !(unit_get(unit, MICROLOGIC_STATUS) & STATUS_CLOSED);
}

void instrument_switch(struct unit *unit, bool closed)
{
    unit_put(unit, MICROLOGIC_STATUS, closed ? STATUS_CLOSED : 0);
    unit_put(unit, MICROLOGIC_CAUSE, 0);
    instrument_measure(unit);
}

void instrument_trip(struct unit *unit, const char *cause)
{
    static const char *const bits[16] = {"long_delay",  "short_delay",   "instantaneous",
                                         "earth_fault", "earth_leakage", [14] = "undervoltage",
                                         "overvoltage"};
    unsigned word = 0;
    for (size_t bit = 0; bit < COUNT(bits); bit++)
        if (bits[bit] && strcmp(bits[bit], cause) == 0)
            word = 1U << bit;
    unit_put(unit, MICROLOGIC_STATUS, STATUS_TRIPPED | (word ? STATUS_FAULT : 0));
    unit_put(unit, MICROLOGIC_CAUSE, word);
    instrument_measure(unit);
}
