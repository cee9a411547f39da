/* The inside of the output, for the files of this folder. */
#pragma once

#include "history/energy_file.h"
#include "history/integrator.h"
#include "outputs/history/history.h"

#define RETRY_INTERVAL (10 * SECOND)

/* One device, of the config or of an earlier one. */
struct track {
    struct history *history;
    size_t id;   /* in `known` and `tracks` */
    bool active; /* it is in the config */
    struct estimate estimates[DIRECTION_COUNT];
    struct integrator integrator;
    struct summary finished; /* as in struct device_progress */
};

enum counters_state {
    COUNTERS_UNREAD,
    COUNTERS_LOADING,
    COUNTERS_READY,
    COUNTERS_SAVING
};

enum batch_state {
    BATCH_NONE,   /* all is delivered */
    BATCH_STORED, /* there may be some */
    BATCH_READING,
    BATCH_AT_HAND
};

struct history {
    struct view *view;
    struct timetable timetable;
    struct dating dating;
    const char *doubt; /* of the clock, as last logged, or NULL */
    usec_t due;

    struct key_list present, known;
    struct track **tracks;
    struct track **by_device; /* as in config->devices; NULL for one with no history */

    struct worker *worker;
    size_t jobs_out;
    struct archive *archive;      /* the thread's */
    struct data_file energy_file; /* the thread's */

    struct {
        enum counters_state state;
        struct scratch *scratch;
        usec_t due;         /* the next load or save */
        usec_t early_at;    /* the soonest that a save may come before its time */
        usec_t spent_until; /* how far ahead such saves have used up their allowance */
    } counters;

    struct {
        struct entry_list dated;
        struct entry_list held;    /* summaries, until their clock is believed */
        struct entry_list undated; /* marks, with monotonic times */
        bool has_summaries;        /* among `dated` */
        bool devices_changed, under_way, failed;
        struct correction correction;
        usec_t spent_until; /* how far ahead switchings have used up their allowance of writes */
        usec_t due;
    } storing;

    struct {
        enum batch_state state;
        struct entry_list batch;
        bool more_stored; /* since the reading began */
        uint64_t additions;
    } delivery;
};

static inline bool history_is_enabled(const struct history *history)
{
    return history->view->config->history.enabled;
}

/* tracks.c */

/* Gives each device of the view's config its track. */
void tracks_follow(struct history *history, usec_t now);
void tracks_finish(struct history *history);

/* Takes over the state's list of devices, and carries on from its counts and periods. */
void tracks_restore(struct history *history, struct energy_state *state, usec_t now);

/* The open period, if it can be dated, and the counts as far as they have been published. */
struct device_progress track_progress(const struct track *track);

/* Into the scratch file. Call it before a new count is published. */
void track_remember(const struct track *track);

/* counters.c: when energy.db is read and written. */

usec_t counters_tick(struct history *history, usec_t now);

/* Takes in a reading's energy and power. */
void counters_add(struct track *track, const double energy[DIRECTION_COUNT], double power);

/* Puts the values to publish into the view, and the track into the scratch file. */
void counters_show(struct track *track, struct device_view *device, usec_t now);

/* Writes that come together share the file system's own, which are the larger part. */
void counters_save_with_summaries(struct history *history, usec_t now);

/* The last save, if no job is under way. */
void counters_save_for_stop(struct history *history);

/* storing.c: what goes into history.db, and when. */

/* `trust` is that of the clock which dated it. */
void storing_add_summary(struct track *track, const struct summary *period, enum clock_trust trust);

/* Takes over the mark's strings. `at` is monotonic. */
void storing_add_mark(struct history *history, struct entry mark, usec_t at);

/* After dating_update. */
void storing_follow_clock(struct history *history, struct clock_news news, usec_t now);

/* `before` is the list of present devices that the waiting entries go by. */
void storing_follow_config(struct history *history, const struct key_list *before, usec_t now);

/* `period_ending`: some device has yet to finish a period that is over. */
usec_t storing_tick(struct history *history, bool period_ending, usec_t now);
void storing_finish(struct history *history);

/* delivery.c */

void delivery_note_stored(struct history *history);
