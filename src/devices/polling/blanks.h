/* A controller that is starting may answer 0 or 0xFFFF, in all its registers or in some, with a
 * good CRC. Such a value is blank. This tells it from a true 0 or 0xFFFF: a true one lasts, while
 * the controller shows other signs of life. The trip log has rules of its own. */
#pragma once

#include "devices/driver.h"

/* Longer than a controller stays blank. */
#define BLANK_TIME (6500 * MSEC)
/* Reads this much further apart may have met two spells of blanks. */
#define LOST_SIGHT (5 * SECOND)

/* How long something has read blank. */
struct doubt {
    usec_t since; /* NEVER if it does not */
    bool began_anew;
};

/* It has read blank, first or again. If sight of it was lost between two reads, the wait begins
 * anew. That happens only once, or on a slow bus it would never end. */
void doubt_take(struct doubt *doubt, bool lost_sight, usec_t now);

struct blanks {
    const struct profile *profile;
    struct register_history *registers; /* by slot */
    usec_t life_at;                     /* when a register last read other than blank */
    usec_t starting_until;              /* it may have started anew, so every blank is suspect */
    unsigned lies;                      /* how often a doubted value has gone away again */
};

enum belief {
    FRAME_BELIEVED,
    FRAME_DOUBTED,   /* it holds a blank value that has not lasted yet */
    FRAME_NOT_READY, /* the same, in a register that a working controller never has blank */
};

static inline bool is_blank(uint16_t value)
{
    return value == 0 || value == 0xFFFF;
}

void blanks_init(struct blanks *blanks, const struct profile *profile);
void blanks_finish(struct blanks *blanks);

/* Takes over the history of `old`, which may have another profile. */
void blanks_inherit(struct blanks *blanks, const struct blanks *old);

/* Which of the registers that rarely change are not blank, as addresses in hex. With that, the next
 * process can tell that one has turned blank. The caller frees it. `addresses` may be NULL. */
char *blanks_save(const struct blanks *blanks);
void blanks_restore(struct blanks *blanks, const char *addresses);

/* Judges one reply: the slots from `first` up to `end` of `image`. */
enum belief blanks_judge(struct blanks *blanks, const struct driver *driver,
                         const struct image *image, size_t first, size_t end, usec_t now);

/* Since when the register has read its believed value with no break, or NEVER. */
usec_t blanks_steady_since(const struct blanks *blanks, uint16_t address);

/* We have written `value`, so it is no surprise. */
void blanks_expect(struct blanks *blanks, uint16_t address, uint16_t value, usec_t now);

/* The device has been out of sight: nothing has lasted through that. */
void blanks_interrupt(struct blanks *blanks);

/* What was believed, the nameplate apart, says nothing about the values to come. */
void blanks_forget(struct blanks *blanks);
