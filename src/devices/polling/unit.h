/* The gate between one Modbus unit and all that uses its registers. It polls the unit, and lets
 * nothing through unless the unit is ready and the value is believed.
 *
 * Nobody is called back. The other parts of a device are ticked after every reply, look here for
 * what is new, and ask for what they need. A `require` function returns whether a read that began
 * at or after `since` is done. If not, it asks for one. Call it on every tick while the need lasts.
 */
#pragma once

#include "devices/driver.h"
#include "devices/polling/blanks.h"
#include "devices/polling/identity.h"
#include "modbus/exchange.h"

/* How often the nameplate and the line's settings are read. */
#define NAMEPLATE_INTERVAL HOUR

struct unit;

enum readiness {
    UNIT_UNSEEN,   /* since the start, it has been neither ready nor offline */
    UNIT_READY,    /* online */
    UNIT_SILENT,   /* offline, and probed now and then */
    UNIT_CHECKING, /* offline: it answers, but is not believed yet */
};

/* The sets of registers that are read in passes. Among chores, the first here goes first. */
enum group {
    GROUP_NAMEPLATE,
    GROUP_MEASUREMENTS,
    GROUP_LIVE,                  /* the status, with a current and a voltage */
    GROUP_NEWEST_HEADER,         /* time and cause of the newest trip record */
    GROUP_FIRST_DISTINCT_HEADER, /* the header that changes even if a new record is like the last */
    GROUP_NEWEST_RECORD,         /* all of it, and the header after it */
    GROUP_LOG,
    GROUP_SETTINGS,
    GROUP_COMMS,
    GROUP_COUNT,
};

/* The last finished pass through a group. */
struct last_pass {
    usec_t started; /* LONG_AGO if there has been none since the unit was last offline */
    usec_t wall;
    unsigned blocks;
    bool incomplete; /* a register that the unit used to give is missing */
};

/* unit.c */

/* `timing` must outlive it, and may change. */
struct unit *unit_create(const struct device_config *config, const struct driver *driver,
                         const struct timing *timing, usec_t now);
void unit_destroy(struct unit *unit);
void unit_inherit(struct unit *unit, const struct unit *old);

/* Its part of the device's memory in the journal. */
void unit_save(const struct unit *unit, json_t *memory);
void unit_restore(struct unit *unit, const json_t *memory);

/* Comes first in each tick of the device. */
void unit_tick(struct unit *unit, usec_t now);

/* Asks for a tick at `time`. Holds until the next tick. */
void unit_wake_at(struct unit *unit, usec_t time);

const struct device_config *unit_config(const struct unit *unit);
const struct timing *unit_timing(const struct unit *unit);
const struct image *unit_image(const struct unit *unit);
const struct scaling *unit_scaling(const struct unit *unit);
const struct blanks *unit_blanks(const struct unit *unit);
const struct identity *unit_identity(const struct unit *unit);

/* The config's, until a command changes it. */
uint8_t unit_address(const struct unit *unit);
void unit_move(struct unit *unit, uint8_t address, usec_t now);

/* While it is between two addresses or baud rates, it is not polled. */
void unit_pause(struct unit *unit, bool paused);

/* A command has reset it, so any register may truly have turned blank. */
void unit_expect_reset(struct unit *unit);

/* readiness.c */

enum readiness unit_readiness(const struct unit *unit);
bool unit_is_offline(const struct unit *unit);

/* When it last became ready, or was found at a new address. */
usec_t unit_ready_since(const struct unit *unit);

void unit_set_port(struct unit *unit, bool usable, usec_t now);
bool unit_has_port(const struct unit *unit);

/* Takes it offline until its status of 0 has outlasted a blank. */
void unit_doubt_status(struct unit *unit, usec_t now);

/* coverage.c */

bool unit_gives_only_position(const struct unit *unit);

/* position.c */

/* As last believed, also while the unit is offline. NULL before the first. */
const struct status *unit_status(const struct unit *unit);

/* Whether the last change of position was a command's doing. */
bool unit_was_commanded(const struct unit *unit);

/* Until then, one change to `position` is a command's doing. */
void unit_expect_position(struct unit *unit, enum position position, usec_t until);

/* Until then, a reset may end its fault, and stop it. */
void unit_expect_no_fault(struct unit *unit, usec_t until);

/* A close was written. Onto a fault, it trips before any read can see it closed. */
void unit_note_closing(struct unit *unit, usec_t done_by);

/* The last time at which it may have moved, though its believed status has not shown that. */
usec_t unit_may_have_moved_at(const struct unit *unit);

/* Before its first status was believed, it showed an empty log, then current, and then opened. */
bool unit_opened_during_first_look(const struct unit *unit);

/* Before its first status: it was last seen tripped or faulty, so a status of 0 needs evidence. */
void unit_recall_fault(struct unit *unit);

/* Before its first status: its trip log is known, so the first look need not settle what is old. */
void unit_recall_log(struct unit *unit);

/* When the position was last asked for, whatever came of it. */
usec_t unit_status_asked_at(const struct unit *unit);

/* When a read last showed the believed status. */
usec_t unit_status_read_at(const struct unit *unit);

/* Whether the status registers in the image are those of the believed status. */
bool unit_image_has_status(const struct unit *unit);

/* Whether a read from `since` on has shown the believed status, and none has shown another. */
bool unit_has_status(const struct unit *unit, usec_t since);
bool unit_require_status(struct unit *unit, usec_t since, enum work work, usec_t now);

/* zero_status.c */

/* As unit_require_status, with proof that a status of 0 is no blank. A command's result rests on
 * this. */
bool unit_require_proven_status(struct unit *unit, usec_t since, enum work work, usec_t now);

/* Of a proven status: whether it is 0, for closed, and no current flows. The breaker may have no
 * load. Or its status has turned blank just as it opened. */
bool unit_status_may_be_blank(const struct unit *unit);

/* The first of the latest reads that have shown no current, or NEVER. */
usec_t unit_unloaded_since(const struct unit *unit);

/* groups.c */

const struct last_pass *unit_last_pass(const struct unit *unit, enum group group);
bool unit_require_read(struct unit *unit, enum group group, usec_t since, enum work work,
                       usec_t now);

/* The nameplate, as read since the unit last missed a request: it may have been replaced then. */
bool unit_require_identity(struct unit *unit, enum work work, usec_t now);

/* Makes GROUP_FIRST_DISTINCT_HEADER stand for the header of this record. */
void unit_select_header(struct unit *unit, size_t record);

/* agenda.c */

/* Gives it high priority and a measurement every second or two. Holds until the next tick. */
void unit_watch_closely(struct unit *unit, usec_t now);

void unit_agenda(struct unit *unit, usec_t now, struct agenda *agenda);

/* frames.c */

/* The poll for `work`. False if there is none after all. */
bool unit_request(struct unit *unit, enum work work, usec_t now, struct request *request);
void unit_reply(struct unit *unit, const struct request *request, const struct reply *reply);

/* A command's own read of one register. If it has to wait, this is false and a tick is set. */
bool unit_command_read(struct unit *unit, uint16_t address, usec_t now, struct request *request);

/* Takes in the outcome of a command's request. Returns whether it was a read that is believed. */
bool unit_command_reply(struct unit *unit, const struct request *request,
                        const struct reply *reply);
