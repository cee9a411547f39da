#include "devices/breaker/log_compare.h"

#include <string.h>

#include "devices/polling/blanks.h"

/* L3 and neutral are left out: the manual leaves their place in the first record in doubt. */
enum {
    COMPARED_CURRENTS = 2,
};

/* How alike two readings of one record must be, from the strictest down. */
enum likeness {
    SAME_CURRENTS,
    SAME_DURATION,
    SAME_HEADER, /* a detail may be blank in either, or have been written late */
    SAME_CAUSE,  /* the same, and the newest known record may have got its time late */
};

bool record_has_time(const struct trip_record *record)
{
    return trip_record_time(record).text[0];
}

bool record_currents_are_blank(const struct trip_record *record)
{
    for (size_t i = 0; i < RECORD_CURRENTS; i++)
        if (record->currents[i].known && !is_blank(record->currents[i].value))
            return false;
    return record->currents[0].known;
}

bool record_has_blank_detail(const struct trip_record *record)
{
    return is_blank(record->duration) || record_currents_are_blank(record);
}

void record_keep_header(struct trip_record *record, bool with_time)
{
    struct trip_record kept = {.header[RECORD_CAUSE] = record->header[RECORD_CAUSE]};
    if (with_time)
        memcpy(kept.header, record->header, sizeof kept.header);
    *record = kept;
}

static bool both_have_currents(const struct trip_record *a, const struct trip_record *b)
{
    return a->currents[0].known && b->currents[0].known && !record_currents_are_blank(a) &&
           !record_currents_are_blank(b);
}

static bool currents_agree(const struct trip_record *a, const struct trip_record *b, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (a->currents[i].known && b->currents[i].known &&
            a->currents[i].value != b->currents[i].value)
            return false;
    return true;
}

bool record_same_currents(const struct trip_record *a, const struct trip_record *b)
{
    return both_have_currents(a, b) && currents_agree(a, b, RECORD_CURRENTS);
}

size_t log_record_count(const struct trip_log *log)
{
    size_t count = 0;
    for (size_t i = 0; i < log->count; i++)
        count += !trip_record_is_empty(&log->records[i]);
    return count;
}

void log_push(struct trip_log *log, const struct trip_record *record, size_t capacity)
{
    log->count = MIN(log->count + 1, capacity);
    memmove(&log->records[1], &log->records[0], (log->count - 1) * sizeof *record);
    log->records[0] = *record;
}

bool log_clock_stands(const struct trip_log *log)
{
    return log->count >= 2 && trip_record_same_time(&log->records[0], &log->records[1]);
}

size_t log_first_distinct(const struct trip_log *log)
{
    size_t index = 0;
    while (index < log->count && trip_record_same_header(&log->records[index], &log->records[0]))
        index++;
    return index;
}

/* Whether its time alone sets this record apart from all others. */
static bool is_dated(const struct trip_log *known, const struct trip_record *record)
{
    /* Of the newest, only the cause may be known. Then the next two show whether the clock runs. */
    bool stood_before = known->count > 2 && !record_has_time(&known->records[0]) &&
                        trip_record_same_time(&known->records[1], &known->records[2]);
    return record_has_time(record) && !log_clock_stands(known) && !stood_before;
}

/* One record alone cannot show that the clock runs. So with all its details changed, it is taken
 * for another trip in a log that was cleared. */
static bool is_same_by_time(const struct trip_log *known, const struct trip_record *record,
                            const struct trip_record *fresh)
{
    return is_dated(known, record) &&
           (log_record_count(known) > 1 || !both_have_currents(record, fresh) ||
            currents_agree(record, fresh, COMPARED_CURRENTS));
}

static bool is_alike(const struct trip_log *known, size_t index, const struct trip_record *fresh,
                     size_t shift, enum likeness likeness)
{
    const struct trip_record *record = &known->records[index];
    if (!trip_record_same_header(record, fresh))
        return false;
    if (likeness >= SAME_HEADER)
        return record->duration == fresh->duration || is_blank(record->duration) ||
               is_blank(fresh->duration) || is_same_by_time(known, record, fresh) || known->partial;
    return record->duration == fresh->duration &&
           (likeness == SAME_DURATION || !both_have_currents(record, fresh) ||
            currents_agree(record, fresh, shift == 0 ? RECORD_CURRENTS : COMPARED_CURRENTS));
}

bool log_newest_has_lookalike(const struct trip_log *log)
{
    for (size_t i = 1; i < log->count; i++)
        if (is_alike(log, 0, &log->records[i], i, SAME_HEADER))
            return true;
    return false;
}

/* Whether fresh record `index` is `known`, which had no time yet or that of the record before. */
static bool got_its_time(const struct trip_record *known, const struct trip_log *fresh,
                         size_t index)
{
    const struct trip_record *record = &fresh->records[index];
    return record->header[RECORD_CAUSE] == known->header[RECORD_CAUSE] && record_has_time(record) &&
           !trip_record_same_time(known, record) &&
           (!record_has_time(known) ||
            (index + 1 < fresh->count && trip_record_same_time(known, record + 1)));
}

/* The least shift that lays `known` onto `fresh` with no gap before it, or fresh->count. */
static size_t find_shift(const struct trip_log *known, const struct trip_log *fresh,
                         enum likeness likeness)
{
    /* A record of which only the cause is known cannot, all alone, vouch for the last place. */
    const struct trip_record *newest = &known->records[0];
    bool is_vague =
        !trip_record_is_empty(newest) && is_blank(newest->duration) && !is_dated(known, newest);
    for (size_t shift = 0; shift < fresh->count; shift++) {
        if (is_vague && shift > 1 && shift + 1 == fresh->count)
            break;
        size_t i = likeness == SAME_CAUSE && got_its_time(&known->records[0], fresh, shift);
        while (i < known->count && i + shift < fresh->count &&
               is_alike(known, i, &fresh->records[i + shift], shift, likeness))
            i++;
        if (i == known->count || i + shift == fresh->count)
            return shift;
        if (trip_record_is_empty(&fresh->records[shift]))
            break;
    }
    return fresh->count;
}

bool log_goes_on_from(const struct trip_log *known, const struct trip_log *fresh)
{
    return log_record_count(known) > 0 && find_shift(known, fresh, SAME_CURRENTS) < fresh->count;
}

static bool has_turned_blank(const struct trip_log *known, const struct trip_log *fresh,
                             size_t shift)
{
    for (size_t i = 0; i < known->count && i + shift < fresh->count; i++) {
        const struct trip_record *before = &known->records[i], *after = &fresh->records[i + shift];
        if (is_blank(after->duration) && !is_blank(before->duration))
            return true;
        for (size_t j = 0; j < (shift == 0 ? RECORD_CURRENTS : COMPARED_CURRENTS); j++)
            if (after->currents[j].known && is_blank(after->currents[j].value) &&
                !is_blank(before->currents[j].value))
                return true;
    }
    return false;
}

/* Whether the clock ran when `record` was written, though one other may share its second. */
static bool clock_ran_at(const struct trip_log *log, const struct trip_record *record)
{
    size_t sharing = 0;
    for (size_t i = 0; i < log->count; i++)
        sharing += trip_record_same_time(&log->records[i], record);
    return record_has_time(record) && sharing <= 2 && sharing < log_record_count(log);
}

/* With no shift to go by, a record is old only if it can be matched beyond doubt. */
static void match_records(const struct trip_log *known, const struct trip_log *fresh,
                          bool all_announced, struct log_change *change)
{
    bool is_old[TRIP_LOG_MAX] = {0}, dated[TRIP_LOG_MAX] = {0};
    size_t matched = 0, oldest = 0;
    for (size_t i = known->count; i-- > 0;) {
        for (size_t j = fresh->count; !trip_record_is_empty(&known->records[i]) && j-- > 0;) {
            bool has_date = is_dated(known, &known->records[i]) && !log_clock_stands(fresh);
            if (is_old[j] ||
                !is_alike(known, i, &fresh->records[j], 0, has_date ? SAME_HEADER : SAME_DURATION))
                continue;
            is_old[j] = true;
            dated[j] = has_date || clock_ran_at(fresh, &fresh->records[j]);
            oldest = MAX(oldest, j);
            matched++;
            break;
        }
    }
    bool holds_all = matched > 0 && matched == log_record_count(known);
    for (size_t j = 0; j < fresh->count; j++) {
        bool behind_history = holds_all && !all_announced && j > oldest;
        is_old[j] = is_old[j] && (holds_all || dated[j]);
        change->in_common = change->in_common || is_old[j];
        change->is_new[j] =
            !is_old[j] && !behind_history && !trip_record_is_empty(&fresh->records[j]);
        change->new_count += change->is_new[j];
    }
}

/* A time may be as blank as that of the newest known record, whose clock was unset. */
static bool is_complete(const struct trip_record *record, const struct trip_record *newest_known)
{
    for (size_t i = 0; i < RECORD_HEADER; i++)
        if (is_blank(record->header[i]) && record->header[i] != newest_known->header[i])
            return false;
    return !record_has_blank_detail(record);
}

struct log_change log_compare(const struct trip_log *known, const struct trip_log *fresh,
                              bool all_announced)
{
    struct log_change change = {.kind = LOG_IRREGULAR};
    size_t loose = find_shift(known, fresh, SAME_HEADER), shift = fresh->count;
    /* Currents are no part of a record's identity, but they can show a shift that all else hides.
     */
    for (enum likeness likeness =
             known->partial && is_blank(known->records[0].duration) ? SAME_HEADER : SAME_CURRENTS;
         likeness <= SAME_CAUSE && shift == fresh->count; likeness++)
        shift = find_shift(known, fresh, likeness);
    bool filled = log_record_count(known) == 0 && log_record_count(fresh) == fresh->count;
    if (shift == fresh->count && !filled) {
        match_records(known, fresh, all_announced, &change);
        change.all_replaced = change.new_count == fresh->count;
        for (size_t i = 0; i < fresh->count; i++)
            change.all_replaced &= is_complete(&fresh->records[i], &known->records[0]);
        return change;
    }
    change.in_common = !trip_record_is_empty(&known->records[0]);
    change.turned_blank = has_turned_blank(known, fresh, loose);
    bool unchanged =
        !known->partial && !change.turned_blank && find_shift(known, fresh, SAME_CURRENTS) == 0;
    change.kind = unchanged ? LOG_UNCHANGED : LOG_SHIFTED;
    for (; change.new_count < shift; change.new_count++) {
        change.is_new[change.new_count] = true;
        change.turned_blank |= is_blank(fresh->records[change.new_count].header[RECORD_CAUSE]);
    }
    return change;
}

bool log_change_looks_blank(const struct log_change *change)
{
    return (change->kind == LOG_IRREGULAR && !change->all_replaced) || change->turned_blank;
}
