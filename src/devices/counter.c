#include "devices/counter.h"

#define LASTING_TIME (10 * SECOND)
#define LASTING_ZERO_TIME (10 * MINUTE)

enum {
    LASTING_READINGS = 3,
    /* In kWh. No low-voltage breaker carries 18 MW, and a counter may move in steps. */
    MOST_PER_SECOND = 5,
    LARGEST_STEP = 1000,
};

static bool is_near(decimal_t from, decimal_t to, usec_t time)
{
    double most = LARGEST_STEP + MOST_PER_SECOND * to_seconds(time);
    double step = decimal_to_double(to) - decimal_to_double(from);
    return step >= -most && step <= most;
}

bool counter_take(struct counter *counter, decimal_t reading, bool is_blank, usec_t now)
{
    bool near = counter->known && is_near(counter->value, reading, now - counter->value_at);
    bool follows = is_blank         ? counter->known && reading == counter->value
                   : counter->known ? near && (reading >= counter->value || counter->runs_backwards)
                                    : true;
    if (!follows) {
        if (counter->doubts == 0 || (counter->is_wary && is_blank && reading != counter->doubted) ||
            !is_near(counter->doubted, reading, now - counter->doubted_at)) {
            counter->doubts = 0;
            counter->doubted_since = now;
        }
        bool keeps_falling = counter->doubts > 0 && reading < counter->doubted;
        counter->doubted = reading;
        counter->doubted_at = now;
        bool was_wiped = counter->is_wary && is_blank && counter->known;
        usec_t lasting = was_wiped ? LASTING_ZERO_TIME : LASTING_TIME;
        if (++counter->doubts < LASTING_READINGS || now - counter->doubted_since < lasting)
            return false;
        /* It counts exported energy against the imported. */
        counter->runs_backwards = near && keeps_falling;
    }
    *counter = (struct counter){.is_wary = counter->is_wary,
                                .known = true,
                                .runs_backwards = counter->runs_backwards,
                                .floor = counter->floor,
                                .value = reading,
                                .value_at = now};
    return true;
}

bool counter_move_floor(struct counter *counter)
{
    decimal_t value = MAX(counter->value, 0);
    bool moves = counter->known &&
                 (value < counter->floor / 2 ||
                  (counter->is_wary && !counter->floor && value >= DECIMAL_ONE) ||
                  value - counter->floor > counter->floor / 8 + LARGEST_STEP * DECIMAL_ONE);
    if (moves)
        counter->floor = value;
    return moves;
}

void counter_restore(struct counter *counter, decimal_t floor)
{
    *counter = (struct counter){.is_wary = counter->is_wary,
                                .known = true,
                                .value = floor,
                                .floor = floor,
                                .value_at = LONG_AGO};
}
