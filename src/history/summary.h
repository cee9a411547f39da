/* What is kept of one device over a stretch of time: a period, or many of them added up. */
#pragma once

#include "base/clock.h"

enum direction {
    DIRECTION_IMPORT,
    DIRECTION_EXPORT,
    DIRECTION_COUNT
};

/* The order is part of the file's format. */
enum quantity_id {
    QUANTITY_POWER,
    QUANTITY_LOAD,
    QUANTITY_CURRENT_L1,
    QUANTITY_CURRENT_L2,
    QUANTITY_CURRENT_L3,
    QUANTITY_VOLTAGE, /* over all phases, to neutral */
    QUANTITY_COUNT
};

/* All three values are NAN if the quantity is unknown. */
struct spread {
    double min, mean, max;
    double weight; /* the seconds that the mean stands for */
};

/* Times are on the wall clock. Values are NAN if unknown. */
struct summary {
    usec_t start, end; /* whole seconds */
    usec_t seen;
    double energy[DIRECTION_COUNT]; /* kWh */
    bool estimated;                 /* the energy is from power, or partly of earlier periods */
    struct spread spreads[QUANTITY_COUNT];
    usec_t peak_load_at;
    double peak_demand;    /* the highest mean power of a period; NAN in a period itself */
    usec_t peak_demand_at; /* the start of that period */
    int trips, switchings; /* filled in only by a query */
};

/* One in which nothing was seen. */
struct summary summary_empty(usec_t start, usec_t end);

/* Adds what was seen in `part`. Start and end stay as they are. */
void summary_add(struct summary *sum, const struct summary *part);

/* Sets the peak demand of a single period, so that it can be added to a day. */
void summary_set_demand(struct summary *period);

/* From 0 to 1. */
double summary_coverage(const struct summary *summary);
