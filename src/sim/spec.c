#include "spec.h"

#include <string.h>

#include "trip.h"

#define SERIAL_DIGITS 12

const char *const model_names[] = {"na1",    "na8",    "scr",        "dtsu666", "ddsu666",
                                   "sdm630", "sdm120", "micrologic", "meter",   NULL};

static const char *const layout_names[] = {"packed", "printed", NULL};
static const char *const unlisted_names[] = {"zero", "exception", "silent", NULL};
static const char *const writes_names[] = {"obey", "ignore", "reject", NULL};
static const char *const order_names[] = {"low_first", "high_first", NULL};

static const struct field plate_fields[] = {
    {FIELD(struct nameplate, frame, INTEGER), .max = 0xFFFF},
    {FIELD(struct nameplate, rated, INTEGER), .min = 1, .max = 0xFFFF},
    {FIELD(struct nameplate, factor, INTEGER), .min = 1, .max = 2},
    {FIELD(struct nameplate, record1, CHOICE), .names = layout_names},
    {FIELD(struct nameplate, history, INTEGER), .max = 8},
    {FIELD(struct nameplate, open, FLAG)},
    {FIELD(struct nameplate, serial, TEXT)},
    {0},
};

const struct field trait_fields[] = {
    {FIELD(struct traits, baud, INTEGER), .min = MIN_BAUD, .max = MAX_BAUD},
    {FIELD(struct traits, parity, CHOICE), .names = parity_names},
    {FIELD(struct traits, turnaround, TIME)},
    {FIELD(struct traits, rest, TIME)},
    {FIELD(struct traits, quiet, TIME)},
    {FIELD(struct traits, silent, FLAG)},
    {FIELD(struct traits, unlisted, CHOICE), .names = unlisted_names},
    {FIELD(struct traits, writes, CHOICE), .names = writes_names},
    {FIELD(struct traits, stuck, FLAG)},
    {FIELD(struct traits, travel, TIME)},
    {FIELD(struct traits, reversible, FLAG)},
    {FIELD(struct traits, close_onto, CODE), .max = 0xFFFF, .names = cause_names},
    {FIELD(struct traits, thermal, FLAG)},
    {FIELD(struct traits, fault_bit, INTEGER), .max = 4},
    {FIELD(struct traits, comm_timeout, TIME)},
    {FIELD(struct traits, drift, FLAG)},
    {FIELD(struct traits, load, LIST), .max = 131070},
    {FIELD(struct traits, voltage, REAL), .max = 6000},
    {FIELD(struct traits, power_factor, REAL), .min = -1, .max = 1},
    {FIELD(struct traits, words, CHOICE), .names = order_names},
    {0},
};

struct traits traits_default(void)
{
    return (struct traits){
        .baud = 9600,
        .turnaround = 5 * MILLISECOND,
        .travel = 60 * MILLISECOND,
        .reversible = true,
        .fault_bit = 4,
        .comm_timeout = 60 * SECOND,
        .drift = true,
        .voltage = 230,
        .power_factor = 0.92,
    };
}

struct spec spec_default(int model, const struct traits *defaults)
{
    int address = model >= MODEL_SCR ? 1 : 3;
    struct spec spec = {{.model = model, .address = address, .frame = 2000}, *defaults, address};
    if (model == MODEL_SCR)
        spec.traits.unlisted = UNLISTED_EXCEPTION;
    return spec;
}

bool spec_parse(char *text, const struct traits *defaults, struct spec *spec,
                struct problem *problem)
{
    char *addresses = strsep(&text, ",");
    int model;
    if (!parse_choice(strsep(&addresses, ":"), model_names, &model, problem))
        return problem_prefix(problem, "model");
    *spec = spec_default(model, defaults);
    if (addresses &&
        !parse_range(addresses, 1, MAX_ADDRESS, &spec->plate.address, &spec->last_address, problem))
        return problem_prefix(problem, "address");

    for (char *word; (word = strsep(&text, ","));) {
        struct words option = {&word, 1};
        bool parsed = field_find(plate_fields, word)
                          ? fields_parse(plate_fields, option, &spec->plate, problem)
                          : fields_parse(trait_fields, option, &spec->traits, problem);
        if (!parsed)
            return false;
    }
    const char *serial = spec->plate.serial;
    if (serial && (strspn(serial, "0123456789") != SERIAL_DIGITS || serial[SERIAL_DIGITS]))
        return problem_set(problem, "serial: \"%s\" is not %d digits", serial, SERIAL_DIGITS);
    return true;
}
