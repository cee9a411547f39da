/* Reads sets of one device's registers into an image, block by block, and learns which blocks the
 * device will answer. It does no I/O: the caller carries each block to the line and back. */
#pragma once

#include "modbus/exchange.h"
#include "profile/image.h"

struct block {
    uint16_t address, count;
};

/* A register whose read costs a time-out is not asked for again before this. */
#define SILENT_RETRY (30 * SECOND)

/* What is learnt about a slot. */
enum note {
    NOTE_CUT = 1 << 0,        /* no read holds both this register and the one before */
    NOTE_ANSWERED = 1 << 1,   /* it has been read at least once */
    NOTE_ABSENT = 1 << 2,     /* the device will not give it; it is skipped */
    NOTE_SILENT = 1 << 3,     /* asking for it costs a time-out */
    NOTE_WAS_ABSENT = 1 << 4, /* it is being tried again */
    NOTE_SURE = 1 << 5,       /* it has been read at least twice */
};

enum spanning {
    SPANNING_UNTRIED,
    SPANNING_WORKS, /* a read may cover registers that the manual does not list */
    SPANNING_FAILS,
};

struct reader {
    struct image image;
    uint8_t *notes; /* by slot */
    enum spanning spanning;
    usec_t retry_silent_at;
    /* A reply names its device and its length, but not its registers. So while a reply of n
     * registers may still be on its way, until late_reply_until[n], no other read of n registers
     * goes out. */
    usec_t late_reply_until[MAX_READ + 1];
    usec_t any_late_reply_until;
};

/* One walk through a set. */
struct pass {
    const struct register_set *set;
    size_t next;               /* index into the set of the first register still to read */
    struct block block;        /* the one under way, as planned */
    unsigned blocks;           /* read so far */
    unsigned failures;         /* in a row */
    unsigned earlier_failures; /* of the first block, before the pass was begun anew */
    struct block sent;         /* the last one that failed, as it went out */
    usec_t sent_late_until;    /* what reader.late_reply_until said of its length then */
    bool proven;  /* the last walk had no trouble, so one failure now is probably noise */
    bool lost;    /* a register that the device used to give is missing */
    bool gave_up; /* on a register for the first time, which noise may have caused */
};

void reader_init(struct reader *reader, const struct profile *profile);
void reader_finish(struct reader *reader);

/* Forgets values and lessons, for what may now be another unit. Late replies are still expected. */
void reader_forget(struct reader *reader);

/* Expects the late replies that `old` does. */
void reader_inherit(struct reader *reader, const struct reader *old);

void pass_start(struct pass *pass, struct reader *reader, const struct register_set *set,
                usec_t now);

static inline bool pass_is_done(const struct pass *pass)
{
    return pass->next == pass->set->count;
}

/* Plans the next block of an unfinished pass into pass->block. */
void pass_plan(struct pass *pass, struct reader *reader, const struct timing *timing);

/* Whether pass->sent may go out again although its reply may yet come. That reply would hold the
 * same registers, read within this same pass. */
bool pass_may_repeat(const struct pass *pass, const struct reader *reader);

/* Learns from the outcome of pass->block, which went out as `request`, after reader_take. */
void pass_advance(struct pass *pass, struct reader *reader, const struct request *request,
                  const struct reply *reply);

/* Makes `block` unlike every reply that may yet come, by widening it. If that cannot be done,
 * returns false and the time to wait for. */
bool reader_widen_read(const struct reader *reader, struct block *block, usec_t now, usec_t *until);

/* Makes `request` the read of `block`. */
static inline void reader_fill_request(const struct reader *reader, struct block block,
                                       struct request *request)
{
    request->input = profile_is_input(reader->image.profile, block.address);
    request->address = block.address;
    request->count = block.count;
}

/* Stores the values of a good read, or notes that its reply may yet come. */
void reader_take(struct reader *reader, const struct request *request, const struct reply *reply,
                 const struct timing *timing);
