#include "outputs/sparkplug/backlog.h"

#include <stdlib.h>
#include <string.h>

#define FAILURE_PAUSE (2 * SECOND)

/* For each page of a pass, before the next pass: a device that flaps must not keep the disk busy.
 */
#define PAGE_PAUSE (50 * MSEC)

void backlog_init(struct backlog *backlog, const struct feed *feed, const struct output_host *host,
                  struct echoes *echoes)
{
    *backlog = (struct backlog){
        .feed = feed, .host = host, .echoes = echoes, .after = INT64_MAX, .has_more = true};
}

static void drop_page(struct backlog *backlog)
{
    if (backlog->reading)
        backlog->feed->end(backlog->reading);
    backlog->reading = NULL;
    page_clear(&backlog->page);
    backlog->state = BACKLOG_IDLE;
}

void backlog_finish(struct backlog *backlog)
{
    drop_page(backlog);
    bookmark_finish(&backlog->bookmark);
    json_decref(backlog->saved);
}

/* It rises whenever a device that was left behind may be able to catch up. */
static uint64_t count_chances(const struct backlog *backlog)
{
    return backlog->echoes->members->chances + backlog->echoes->firsts;
}

void backlog_rewind(struct backlog *backlog)
{
    drop_page(backlog);
    if (backlog->saved)
        backlog->after = bookmark_begin_pass(&backlog->bookmark, backlog->saved);
    backlog->has_more = true;
    backlog->chances = count_chances(backlog);
    backlog->pass_at = LONG_AGO;
}

void backlog_follow(struct backlog *backlog, const struct config *config)
{
    for (size_t i = 0; i < backlog->page.count; i++) {
        const struct device_config **device = &backlog->page.records[i].device;
        *device = *device ? &config->devices[(*device)->index] : NULL;
    }
}

static bool has_more(const struct backlog *backlog)
{
    return backlog->has_more || backlog->additions != backlog->feed->additions(backlog->host);
}

bool backlog_is_busy(const struct backlog *backlog)
{
    return backlog->state != BACKLOG_IDLE || (has_more(backlog) && clock_now() >= backlog->read_at);
}

static bool begin_reading(struct backlog *backlog, usec_t now, usec_t *due)
{
    if (!has_more(backlog) && backlog->chances != count_chances(backlog)) {
        if (now >= backlog->pass_at)
            backlog_rewind(backlog);
        else
            *due = MIN(*due, backlog->pass_at);
    }
    if (!has_more(backlog))
        return false;
    if (now < backlog->read_at) {
        *due = MIN(*due, backlog->read_at);
        return false;
    }
    backlog->has_more = true;
    backlog->additions = backlog->feed->additions(backlog->host);
    backlog->reading = backlog->feed->begin(backlog->host, backlog->after);
    if (backlog->reading)
        backlog->state = BACKLOG_READING;
    else
        backlog->read_at = now + FAILURE_PAUSE;
    return true;
}

static bool collect_page(struct backlog *backlog, usec_t now)
{
    const struct config *config = backlog->echoes->members->view->config;
    if (!backlog->feed->collect(backlog->reading, backlog->host, config, &backlog->page))
        return false;
    backlog->feed->end(backlog->reading);
    backlog->reading = NULL;
    backlog->next = 0;
    backlog->state = BACKLOG_SENDING;
    if (!backlog->page.places) {
        backlog->read_at = now + FAILURE_PAUSE;
        drop_page(backlog);
    } else if (!backlog->saved) {
        backlog->saved = json_incref(backlog->page.places);
        backlog_rewind(backlog);
    }
    return true;
}

static enum reach reach_of(const struct backlog *backlog, const struct record *record)
{
    const struct echoes *echoes = backlog->echoes;
    if (!record->device)
        return REACH_NONE;
    size_t index = record->device->index;
    const struct member *device = &echoes->members->devices[index];
    bool has_voice = device->life == LIFE_BORN || device->life == LIFE_VISITING ||
                     (backlog->feed == &trip_feed && members_may_visit(echoes->members, index));
    if (!has_voice || !device->table->has_part[backlog->feed->part])
        return REACH_NONE;
    return echoes->devices[index] == HEARING_HEARD ? REACH_HEARD : REACH_UNHEARD;
}

static bool send_page(struct backlog *backlog, usec_t now, usec_t *due)
{
    struct members *members = backlog->echoes->members;
    bool has_sent = false;
    for (; backlog->next < backlog->page.count; backlog->next++) {
        struct record *record = &backlog->page.records[backlog->next];
        enum reach reach = reach_of(backlog, record);
        if (reach != REACH_NONE && !(echoes_listen(backlog->echoes, now) &&
                                     publisher_has_turn(members->publisher, now, due)))
            return false;
        bool is_given_up = !record->device && !backlog->feed->waits_for_absent;
        if (!bookmark_advance(&backlog->bookmark, record->key, record->seq,
                              is_given_up ? REACH_HEARD : reach) ||
            !record->device)
            continue;
        size_t index = record->device->index;
        if (members_may_visit(members, index))
            members_begin_visit(members, index, now);
        if (members->devices[index].life == LIFE_TOO_LARGE) {
            backlog_rewind(backlog); /* the record has to wait after all */
            return true;
        }
        publisher_spend_turn(members->publisher, now);
        record->sent = members_send_record(members, index, backlog->feed->part, record->payload);
    }
    for (size_t i = 0; i < backlog->page.count; i++)
        has_sent = has_sent || backlog->page.records[i].sent.data;
    if (has_sent)
        backlog->wait = echoes_begin_wait(backlog->echoes);
    backlog->state = BACKLOG_AWAITING_ECHOES;
    return true;
}

void backlog_hear(struct backlog *backlog, const struct mqtt_message *message)
{
    for (size_t i = 0; i < backlog->page.count; i++) {
        struct bytes *sent = &backlog->page.records[i].sent;
        if (sent->data && sent->size == message->length &&
            memcmp(sent->data, message->payload, MIN(sent->size, MQTT_KEPT_PAYLOAD)) == 0) {
            free(sent->data);
            *sent = (struct bytes){0};
        }
    }
}

static bool have_echoes_ended(struct backlog *backlog, usec_t now, usec_t *due)
{
    bool any_out = false, expected = false;
    for (size_t i = 0; i < backlog->page.count; i++) {
        const struct record *record = &backlog->page.records[i];
        if (!record->sent.data)
            continue;
        any_out = true;
        expected = expected || backlog->echoes->devices[record->device->index] != HEARING_MISSED;
    }
    if (any_out)
        echoes_listen(backlog->echoes, now);
    return !any_out || echoes_wait_is_over(backlog->echoes, &backlog->wait, expected, now, due);
}

static void finish_page(struct backlog *backlog, usec_t now)
{
    const struct page *page = &backlog->page;
    for (size_t i = 0; i < page->count; i++) {
        const struct record *record = &page->records[i];
        backlog->after = record->seq;
        if (!record->sent.data)
            continue;
        bookmark_doubt(&backlog->bookmark, record->key, record->seq);
        echoes_miss(backlog->echoes, record->device->index, backlog->feed == &trip_feed, now);
    }
    backlog->has_more = page->count == ARCHIVE_BATCH;
    if (backlog->has_more)
        backlog->pass_at = MAX(backlog->pass_at, now) + PAGE_PAUSE;
    else
        bookmark_catch_up(&backlog->bookmark, backlog->feed->doubt_span);
    if (!json_equal(backlog->saved, backlog->bookmark.places)) {
        json_decref(backlog->saved);
        backlog->saved = json_deep_copy(backlog->bookmark.places);
        backlog->feed->save(backlog->host, backlog->saved);
    }
    drop_page(backlog);
}

/* Returns false if it has to wait. */
static bool step(struct backlog *backlog, usec_t now, usec_t *due)
{
    switch (backlog->state) {
    case BACKLOG_IDLE:
        return begin_reading(backlog, now, due);
    case BACKLOG_READING:
        return collect_page(backlog, now);
    case BACKLOG_SENDING:
        return send_page(backlog, now, due);
    default:
        if (!have_echoes_ended(backlog, now, due))
            return false;
        finish_page(backlog, now);
        return true;
    }
}

void backlog_tick(struct backlog *backlog, usec_t now, usec_t *due)
{
    while (step(backlog, now, due))
        ;
}
