#include "regulator.h"

enum {
    REG_FIRST = 0x1001,
    REG_CONTROL_METHOD = 0x100B,
    REG_PID = 0x1017,
    REG_P = 0x1018,
    REG_I = 0x1019,
    REG_RUN_TIME = 0x1021, /* minutes, then hours */
    REG_TOTAL_RUN_TIME = 0x1023,
    REG_RESET = 0x1025,
    REG_FACTORY_RESET = 0x1026,
    REG_RUN = 0x1027,
    REG_CURRENT = 0x1029,
    REG_DC_CURRENT = 0x102C,
    REG_DC_VOLTAGE = 0x102D,
    REG_FAULT = 0x102E,
    REG_ADDRESS = 0x102F,
    REG_BAUD = 0x1030,
    REG_PARITY = 0x1031,
    REG_COMM_TEST = 0x1032,
    REG_STEPS = 0x103D,
    REG_LAST = 0x1067,
};

#define STEPS 5
#define STEP_WORDS 8
#define PID_CUSTOM 4
#define FAULT_COMMUNICATION 11
#define MINUTE (60 * SECOND)

const char *const regulator_fault_names[] = {
    "no_fault",       "phase_loss",    "dc_overload",  "dc_overcurrent",    "ct_overload",
    "ct_overcurrent", "overvoltage",   "undervoltage", "current_unbalance", "phase_sequence",
    "overheat",       "communication", "feedback",     "frequency",         NULL,
};

static const int bauds[] = {2400, 4800, 9600, 14400, 19200, 38400, 57600, 115200};

/* The manual gives ranges but few defaults, so most initial values are our own. */
static const struct parameter {
    int first, last;
    uint16_t min, max, initial;
} parameters[] = {
    {0x1002, 0x1004, 10, 6000, 300},    /* voltage range, current range, transformer ratio */
    {0x1007, 0x1007, 1, 200, 10},       /* soft start */
    {0x1008, 0x1008, 0, 200, 5},        /* soft stop */
    {0x1009, 0x1009, 0, 180, 170},      /* phase angle limit */
    {0x100A, 0x100A, 40, 160, 100},     /* master and slave shift */
    {0x100B, 0x100B, 0, 1, 0},          /* control method */
    {0x100C, 0x100C, 0, 1, 1},          /* start method */
    {0x100D, 0x100D, 0, 6000, 280},     /* overvoltage */
    {0x100E, 0x100E, 0, 200, 5},        /* and its time */
    {0x100F, 0x100F, 0, 6000, 0},       /* undervoltage */
    {0x1010, 0x1010, 0, 200, 5},        /* and its time */
    {0x1011, 0x1011, 0, 6000, 250},     /* DC overload */
    {0x1012, 0x1012, 0, 200, 10},       /* and its time */
    {0x1013, 0x1013, 0, 6000, 200},     /* transformer overload */
    {0x1014, 0x1014, 0, 200, 10},       /* and its time */
    {0x1015, 0x1015, 0, 1, 1},          /* phase loss protection */
    {0x1016, 0x1016, 0, 60, 30},        /* unbalance protection */
    {0x1017, 0x1017, 1, 4, 2},          /* PID preset */
    {0x1018, 0x1019, 1, 128, 32},       /* P and I */
    {0x101B, 0x101D, 3500, 4500, 4095}, /* reserved */
    {0x1021, 0x1026, 0, 0, 0},          /* run times and resets */
    {0x1027, 0x1027, 0, 1, 0},          /* run */
    {0x1028, 0x1028, 0, 1000, 0},       /* reserved */
    {0x102F, 0x102F, 1, 247, 1},        /* address */
    {0x1030, 0x1030, 0, 7, 2},          /* baud rate */
    {0x1031, 0x1031, 0, 3, 0},          /* parity */
    {0x1032, 0x1032, 0, 1, 0},          /* communication test */
    {0x1033, 0x1037, 0, 0xFFFF, 4095},  /* reserved */
    {0x103D, 0x103D, 0, 4, 0},          /* each charge step: period */
    {0x103E, 0x103E, 0, 2, 0},          /* mode */
    {0x103F, 0x1040, 1, 3000, 220},     /* setpoint and limit */
    {0x1041, 0x1041, 1, 9999, 60},      /* time */
    {0x1042, 0x1043, 0, 3000, 0},       /* jump voltage and current */
    {0x1044, 0x1044, 0, 5, 5},          /* next step */
    {0x1065, 0x1065, 0, 1, 0},          /* manual or automatic start */
    {0x1066, 0x1066, 0, 180, 0},        /* start and stop angle */
    {0x1067, 0x1067, 0, 5, 0},          /* present step */
};

static struct parameter regulator_parameter(int reg)
{
    if (reg >= REG_STEPS && reg < REG_STEPS + STEPS * STEP_WORDS)
        reg = REG_STEPS + (reg - REG_STEPS) % STEP_WORDS;
    for (size_t i = 0; i < COUNT(parameters); i++)
        if (reg >= parameters[i].first && reg <= parameters[i].last)
            return parameters[i];
    return (struct parameter){.max = 0xFFFF};
}

/* Keeps the run times, and the line settings so that the unit can still be reached. */
static void regulator_restore_defaults(struct unit *unit)
{
    for (int reg = REG_FIRST; reg <= REG_LAST; reg++)
        if ((reg < REG_RUN_TIME || reg >= REG_RESET) && (reg < REG_ADDRESS || reg > REG_PARITY))
            unit_put(unit, reg, regulator_parameter(reg).initial);
    for (int step = 0; step < STEPS; step++) {
        unit_put(unit, REG_STEPS + step * STEP_WORDS, step);
        unit_put(unit, REG_STEPS + (step + 1) * STEP_WORDS - 1, step + 1);
    }
}

void regulator_init(struct unit *unit)
{
    unit_list(unit, REG_FIRST, REG_LAST, ACCESS_READ | ACCESS_WRITE);
    unit_list(unit, REG_RESET, REG_FACTORY_RESET, ACCESS_WRITE);
    unit_list(unit, REG_CURRENT, REG_FAULT, ACCESS_READ);
    regulator_restore_defaults(unit);
    unit_put(unit, REG_RUN_TIME, 12);
    unit_put(unit, REG_RUN_TIME + 1, 3);
    unit_put(unit, REG_TOTAL_RUN_TIME, 45);
    unit_put(unit, REG_TOTAL_RUN_TIME + 1, 1200);
    unit_put(unit, REG_ADDRESS, unit->plate.address);
    unit_put(unit, REG_PARITY, unit->traits.parity);
    for (size_t code = 0; code < COUNT(bauds); code++)
        if (bauds[code] == unit->traits.baud)
            unit_put(unit, REG_BAUD, code);
    if (!unit->traits.load.count)
        unit->traits.load = (struct list){{100}, 1};
}

bool regulator_is_running(const struct unit *unit)
{
    return unit_get(unit, REG_RUN);
}

int regulator_fault(const struct unit *unit)
{
    return unit_get(unit, REG_FAULT);
}

void regulator_measure(struct unit *unit)
{
    bool running = regulator_is_running(unit);
    double sum = 0;
    for (int phase = 0; phase < 3; phase++) {
        double amps = running ? unit_load(unit, phase) : 0;
        unit_put_real(unit, REG_CURRENT + phase, amps);
        sum += amps;
    }
    /* A six-pulse bridge draws 0.816 of its DC current from each phase. */
    unit_put_real(unit, REG_DC_CURRENT, sum / 3 / 0.816);
    unit_put_real(unit, REG_DC_VOLTAGE,
                  running * unit->traits.voltage * unit_wobble(unit, 4, 0.01));
}

void regulator_switch(struct unit *unit, bool run)
{
    unit_put(unit, REG_RUN, run && !regulator_fault(unit));
    regulator_measure(unit);
}

void regulator_set_fault(struct unit *unit, int code)
{
    unit_put(unit, REG_FAULT, code);
    if (code)
        regulator_switch(unit, false);
}

static void regulator_add_minutes(struct unit *unit, int reg, unsigned minutes)
{
    minutes += unit_get(unit, reg);
    unit_put(unit, reg, minutes % 60);
    unit_put(unit, reg + 1, unit_get(unit, reg + 1) + minutes / 60);
}

void regulator_advance(struct unit *unit, nsec_t elapsed)
{
    if (regulator_is_running(unit) && unit->traits.drift)
        unit->run_time += elapsed;
    if (unit->run_time >= MINUTE) {
        regulator_add_minutes(unit, REG_RUN_TIME, unit->run_time / MINUTE);
        regulator_add_minutes(unit, REG_TOTAL_RUN_TIME, unit->run_time / MINUTE);
        unit->run_time %= MINUTE;
    }
    if (unit_get(unit, REG_COMM_TEST) && !regulator_fault(unit) &&
        unit->now - unit->heard > unit->traits.comm_timeout)
        regulator_set_fault(unit, FAULT_COMMUNICATION);
}

bool regulator_accepts(const struct unit *unit, int reg, uint16_t value)
{
    if ((reg == REG_P || reg == REG_I) && unit_get(unit, REG_PID) != PID_CUSTOM)
        return false;
    struct parameter parameter = regulator_parameter(reg);
    return value >= parameter.min && value <= parameter.max;
}

void regulator_write(struct unit *unit, int reg, uint16_t value)
{
    switch (reg) {
    case REG_RESET:
        regulator_set_fault(unit, 0);
        return;
    case REG_FACTORY_RESET:
        regulator_restore_defaults(unit);
        return;
    case REG_RUN:
        /* Under local control the bus can stop it but not start it. */
        if (!unit->traits.stuck && !(value && unit_get(unit, REG_CONTROL_METHOD)))
            regulator_switch(unit, value);
        return;
    case REG_ADDRESS:
        unit->plate.address = value;
        break;
    case REG_BAUD:
        unit->traits.baud = bauds[value % COUNT(bauds)];
        break;
    case REG_PARITY:
        unit->traits.parity = value <= PARITY_EVEN ? value : PARITY_NONE;
        break;
    default:
        break;
    }
    unit_put(unit, reg, value);
}
