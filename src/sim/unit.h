/*
 * One simulated device: an image of its registers and the state behind them.
 *
 * No timer runs. unit_advance() works out what has happened since the last call, and everything
 * else acts at `unit->now`.
 */
#pragma once

#include "calendar.h"
#include "modbus.h"
#include "parse.h"

#define REGISTER_COUNT 0x10000
#define MAX_PENDING_TRIPS 16
#define MAX_BLANK_RANGES 8

enum model {
    MODEL_NA1,
    MODEL_NA8,
    MODEL_SCR,
    MODEL_DTSU666,
    MODEL_DDSU666,
    MODEL_SDM630,
    MODEL_SDM120,
    MODEL_MICROLOGIC,
    MODEL_METER, /* has only the registers that it is given */
};

enum unlisted {
    UNLISTED_ZERO,
    UNLISTED_EXCEPTION,
    UNLISTED_SILENT,
};

enum writes {
    WRITES_OBEY,
    WRITES_IGNORE,
    WRITES_REJECT,
};

enum word_order {
    LOW_WORD_FIRST,
    HIGH_WORD_FIRST,
};

/* Where the newest trip record keeps its third and fourth currents. */
enum record_layout {
    RECORD_PACKED,
    RECORD_PRINTED,
};

/* Options that are fixed when a unit is made. */
struct nameplate {
    int model;
    int address;
    int frame;
    int rated;  /* A; 0 for the frame's current */
    int factor; /* 0 for the manual's rule */
    int record1;
    int history;
    bool open;
    const char *serial; /* only valid during unit_create() */
};

/* Options that can change at any time. */
struct traits {
    int baud;
    int parity;
    nsec_t turnaround;
    nsec_t rest, quiet;
    bool silent;
    int unlisted;
    int writes;
    bool stuck;
    nsec_t travel;
    bool reversible;
    int close_onto; /* a trip cause, or 0 */
    bool thermal;   /* an overload trips it */
    int fault_bit;
    nsec_t comm_timeout;
    bool drift;
    struct list load; /* A */
    double voltage;
    double power_factor;
    int words;
};

enum access {
    ACCESS_READ = 1,
    ACCESS_WRITE = 2,
};

struct cell {
    uint16_t value;
    uint16_t refusal; /* an outcome for any request that touches the register */
    uint8_t access;
    bool pinned;
};

struct register_range {
    int first, last;
};

struct blank {
    int value;
    struct register_range range[MAX_BLANK_RANGES];
    int count;
    nsec_t lasts; /* from the first blank answer */
    nsec_t until;
};

struct trip {
    uint16_t time[CALENDAR_WORDS];
    int cause;
    struct list currents; /* A */
    nsec_t duration;
    nsec_t delay;   /* from the opening to the record */
    nsec_t details; /* from the record's time and cause to its duration and currents */
    bool stale;     /* until then they are the previous record's, instead of 0 */
    bool reclose;
    int on_read; /* reads of the log still to come before it happens */
    nsec_t record_due;
};

struct unit {
    struct nameplate plate;
    struct traits traits;
    struct cell *cell;
    uint64_t chance;
    double phase; /* keeps the drift of two units apart */
    nsec_t born, now;
    nsec_t answered; /* the end of its last reply */
    nsec_t heard;
    struct blank blank;

    /* Breaker */
    struct calendar calendar;
    nsec_t move_due;
    bool move_opens;
    struct trip pending[MAX_PENDING_TRIPS];
    int pending_count;
    struct trip newest;
    nsec_t details_due; /* of the newest record; NEVER once it is whole */
    double energy[3];   /* active, reactive, apparent; of an instrument: import, export, reactive */
    double heat[3];     /* of each pole, in A²s */
    nsec_t overload_time;

    /* Regulator: running time that does not yet make a minute */
    nsec_t run_time;
};

struct unit *unit_create(const struct nameplate *plate, const struct traits *traits, uint64_t seed,
                         nsec_t now);
void unit_destroy(struct unit *unit);
void unit_advance(struct unit *unit, nsec_t now);
/* Brings the measurements in line with a change of load or position. */
void unit_measure(struct unit *unit);

/* Acts on a request that bears the unit's address. The reply is empty if it gives none. */
struct frame unit_answer(struct unit *unit, const struct frame *request);

void unit_list(struct unit *unit, int first, int last, int access);
uint16_t unit_get(const struct unit *unit, int reg);
/* Leaves a pinned register as it is. */
void unit_put(struct unit *unit, int reg, unsigned value);
/* Rounds, and stops short of 0xFFFF, which means "off". */
void unit_put_real(struct unit *unit, int reg, double value);
/* A smooth factor within 1 ± `depth`, different for each `channel`; exactly 1 with drift off. */
double unit_wobble(const struct unit *unit, int channel, double depth);
/* The load on a phase now, in A. */
double unit_load(const struct unit *unit, int phase);
