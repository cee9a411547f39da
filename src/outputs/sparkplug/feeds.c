#include "outputs/sparkplug/feeds.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "history/columns.h"
#include "outputs/sparkplug/bookmark.h"

#define PLACES_NOTE "sparkplug/trips"

void page_clear(struct page *page)
{
    for (size_t i = 0; i < page->count; i++) {
        free(page->records[i].key);
        json_decref(page->records[i].payload);
        free(page->records[i].sent.data);
    }
    free(page->records);
    json_decref(page->places);
    *page = (struct page){0};
}

static void page_add(struct page *page, struct record record)
{
    page->records = xreallocarray(page->records, page->count + 1, sizeof record);
    page->records[page->count++] = record;
}

static void save_trip_places(struct store *store, const json_t *places)
{
    AUTO_FREE char *text = json_to_text(places);
    store_set_note(store, PLACES_NOTE, text);
}

void trip_feed_prepare(struct store *store, bool enabled)
{
    const char *note = store_note(store, PLACES_NOTE);
    json_auto_t *places = note ? json_loads(note, 0, NULL) : NULL;
    if (!json_is_object(places) && !enabled)
        return;
    if (!json_is_object(places)) {
        json_decref(places);
        places = bookmark_places_at(store_last_seq(store));
    }
    /* A journal that has replaced a corrupt one has its notes, but may count from 1 again. */
    bookmark_limit_places(places, store_last_seq(store));
    save_trip_places(store, places);
}

static uint64_t count_events(const struct output_host *host)
{
    return (uint64_t)store_last_seq(host->store);
}

static void *begin_trips(const struct output_host *host, int64_t after)
{
    return store_search_trips_after(host->store, after, ARCHIVE_BATCH);
}

/* The breaker under its present name. If it has gone, another may have taken its place and name. */
static const struct device_config *find_breaker(const struct store *store,
                                                const struct config *config, const char *name,
                                                const char *id)
{
    const struct device_config *named = config_device(config, name);
    if (named && store_trip_is_of(store, id, name))
        return named;
    for (size_t i = 0; i < config->device_count; i++)
        if (store_trip_is_of(store, id, config->devices[i].name))
            return &config->devices[i];
    return named;
}

static bool collect_trips(void *reading, const struct output_host *host,
                          const struct config *config, struct page *page)
{
    const struct trip_search *search = reading;
    if (!search->done || search->failed)
        return search->done;
    page->places = json_from_text(store_note(host->store, PLACES_NOTE));
    for (const struct stored_event *trip = search->trip; trip; trip = trip->next) {
        json_t *payload = json_loads(trip->payload, 0, NULL);
        const char *id = json_text_at(payload, "id") ?: "";
        page_add(page,
                 (struct record){.seq = trip->seq,
                                 .key = xstrndup(id, strcspn(id, "-")),
                                 .device = find_breaker(host->store, config, trip->device, id),
                                 .payload = payload});
    }
    return true;
}

static void end_trips(void *reading)
{
    store_end_search(reading);
}

static void save_trips(const struct output_host *host, const json_t *places)
{
    save_trip_places(host->store, places);
}

const struct feed trip_feed = {.part = PART_LAST_TRIP,
                               .waits_for_absent = true,
                               .doubt_span = INT64_MAX / 2,
                               .additions = count_events,
                               .begin = begin_trips,
                               .collect = collect_trips,
                               .end = end_trips,
                               .save = save_trips};

static uint64_t count_stores(const struct output_host *host)
{
    return history_additions(host->history);
}

static void *begin_summaries(const struct output_host *host, int64_t after)
{
    return history_search_after(host->history, after);
}

static bool collect_summaries(void *reading, const struct output_host *host,
                              const struct config *config, struct page *page)
{
    const struct summary_search *search = reading;
    const struct outbox_page *found = &search->page;
    (void)host;
    if (!search->done || search->failed)
        return search->done;
    page->places = json_incref(found->places);
    for (size_t i = 0; i < found->entries.count; i++) {
        const struct entry *entry = &found->entries.entries[i];
        AUTO_FREE char *text =
            summary_payload(config->mqtt.base_topic, entry->device, &entry->summary);
        page_add(page, (struct record){.seq = found->rows[i].seq,
                                       .key = xasprintf("%" PRId64, found->rows[i].device),
                                       .device = config_device(config, entry->device),
                                       .payload = json_from_text(text)});
    }
    return true;
}

static void end_summaries(void *reading)
{
    history_end_search(reading);
}

static void save_summaries(const struct output_host *host, const json_t *places)
{
    history_save_places(host->history, places);
}

const struct feed summary_feed = {.part = PART_SUMMARY,
                                  .doubt_span = 10000,
                                  .additions = count_stores,
                                  .begin = begin_summaries,
                                  .collect = collect_summaries,
                                  .end = end_summaries,
                                  .save = save_summaries};
