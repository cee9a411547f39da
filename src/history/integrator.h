/* Turns one device's readings into energy, and into a summary of each period.
 *
 * The time between two readings is seen if they follow each other at the usual pace, and both have
 * a value. Each then stands for the half that is nearer to it. Time that is not seen adds nothing.
 * So a period is finished by the first reading after its end, or once that is overdue.
 *
 * A meter's counter also knows the energy of time that was not seen. That goes to the period in
 * which it is read again. */
#pragma once

#include "history/reading.h"

/* The same for all devices. */
struct timetable {
    usec_t period;
    usec_t offset; /* the wall clock less the monotonic one */
};

struct integrator {
    enum energy_source source;
    usec_t interval; /* between readings, by the config */
    void (*finished)(void *context, const struct summary *period);
    void *context;

    struct summary open; /* the period under way */
    struct reading last;
    usec_t last_at;   /* monotonic; LONG_AGO if the next reading follows on from none */
    usec_t last_step; /* between the last two readings */
    struct last_count {
        double value;
        usec_t at; /* monotonic; LONG_AGO for none */
    } counts[DIRECTION_COUNT];
    double peak_power; /* kW, in either direction */
};

/* Call with the first four members set. Begins the period that holds `now`, with nothing seen. */
void integrator_start(struct integrator *integrator, const struct timetable *timetable, usec_t now);

/* The same after a jump of the clock: the next reading still follows on from the last. */
void integrator_restart(struct integrator *integrator, const struct timetable *timetable,
                        usec_t now);

/* Sets `energy` to the kWh since the reading before: 0 if that time was not seen. */
void integrator_add(struct integrator *integrator, const struct timetable *timetable,
                    const struct reading *reading, usec_t at, double energy[DIRECTION_COUNT]);

/* The device has stopped answering. */
void integrator_interrupt(struct integrator *integrator);

/* Finishes the periods that no reading can add to. Returns when to call again. */
usec_t integrator_tick(struct integrator *integrator, const struct timetable *timetable,
                       usec_t now);

/* After a change of the period: the one under way ends no later than a new one would. */
void integrator_follow(struct integrator *integrator, const struct timetable *timetable,
                       usec_t now);

/* Carries on with a period that an earlier run began. False if that one is over. */
bool integrator_resume(struct integrator *integrator, const struct timetable *timetable,
                       const struct summary *begun, usec_t now);

/* Leaves out the time before `wall`, if the period under way holds it: that has a summary. */
void integrator_start_after(struct integrator *integrator, usec_t wall);
