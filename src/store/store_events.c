/* Events on their way to the journal's thread and back. */
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "store/store_state.h"

enum {
    MOST_AT_HAND = 32
};

static char *copy_text(const char *text)
{
    return text ? xstrdup(text) : NULL;
}

static struct stored_event *copy_event(const struct journal_event *event)
{
    struct stored_event *copy = xcalloc(1, sizeof *copy);
    *copy = (struct stored_event){
        .seq = event->seq, .device = xstrdup(event->device), .payload = xstrdup(event->payload)};
    return copy;
}

static void append(struct stored_event **list, struct stored_event *events)
{
    while (*list)
        list = &(*list)->next;
    *list = events;
}

static void drop_first(struct stored_event **list)
{
    struct stored_event *event = *list;
    *list = event->next;
    free(event->device);
    free(event->payload);
    free(event->lead_up);
    free(event);
}

static void drop_all(struct stored_event **list)
{
    while (*list)
        drop_first(list);
}

static bool keep_last_trip(void *context, const struct journal_event *event)
{
    struct store *store = context;
    json_auto_t *trip = json_from_text(event->payload);
    const char *id = json_text_at(trip, "id");
    if (id)
        json_object_setn_new(store->last_trips, id, strcspn(id, "-"), json_string(event->payload));
    json_object_set_new(store->tripped_names, event->device, json_true());
    return true;
}

void store_events_init(struct store *store)
{
    store->last_trips = json_object();
    store->tripped_names = json_object();
    journal_each_last_trip(store->journal, keep_last_trip, store);
    store->next.complete = store->status.waiting == 0;
    store_recent_init(store);
}

void store_events_finish(struct store *store)
{
    drop_all(&store->next.first);
    json_decref(store->last_trips);
    json_decref(store->tripped_names);
    json_decref(store->recent);
}

/* It begins the ids of a breaker's trips. One with no trip log has it among its signals. */
static const char *epoch_of(const json_t *memory)
{
    const json_t *signals = json_object_get(memory, "signals");
    return json_text_at(signals ? signals : memory, "epoch");
}

const char *store_last_trip(const struct store *store, const char *device)
{
    json_auto_t *memory = notes_memory(store->notes, device);
    const char *epoch = epoch_of(memory);
    return epoch ? json_text_at(store->last_trips, epoch) : NULL;
}

bool store_trip_is_of(const struct store *store, const char *id, const char *device)
{
    json_auto_t *memory = notes_memory(store->notes, device);
    AUTO_FREE char *epoch = xstrndup(id, strcspn(id, "-"));
    return text_equal(epoch_of(memory), epoch);
}

bool store_name_has_tripped(const struct store *store, const char *name)
{
    return json_object_get(store->tripped_names, name);
}

static void offer(struct store *store, struct stored_event *events)
{
    append(&store->next.first, events);
    for (; events; events = events->next) {
        store->next.count++;
        store->next.last_seq = events->seq;
    }
}

struct record_job {
    struct store_job job;
    char *device, *former_name, *lead_up;
    json_t *events, *memory;
    int64_t first_seq;
};

static void write_record(struct store_job *job, struct journal *journal)
{
    struct record_job *record = (struct record_job *)job;
    record->first_seq =
        journal_record(journal, &(struct journal_entry){.device = record->device,
                                                        .former_name = record->former_name,
                                                        .events = record->events,
                                                        .memory = record->memory,
                                                        .lead_up = record->lead_up});
}

/* With no backlog before it, a new event need not be read back. */
static void finish_record(struct store_job *job, struct store *store)
{
    struct record_job *record = (struct record_job *)job;
    for (size_t i = 0; i < json_array_size(record->events); i++) {
        const json_t *json = json_array_get(record->events, i);
        AUTO_FREE char *payload = json_to_text(json);
        struct journal_event event = {
            .seq = record->first_seq + (int64_t)i, .device = record->device, .payload = payload};
        if (journal_is_trip(json))
            keep_last_trip(store, &event);
        store_recent_add(store, json);
        store->next.complete = store->next.complete && store->next.count < MOST_AT_HAND;
        if (store->next.complete)
            offer(store, copy_event(&event));
    }
    free(record->device);
    free(record->former_name);
    free(record->lead_up);
    json_decref(record->events);
    json_decref(record->memory);
    free(record);
}

store_mark store_record(struct store *store, const struct journal_entry *entry)
{
    struct record_job *record = xcalloc(1, sizeof *record);
    *record = (struct record_job){.job = {.work = write_record, .finish = finish_record},
                                  .device = xstrdup(entry->device),
                                  .former_name = copy_text(entry->former_name),
                                  .lead_up = copy_text(entry->lead_up),
                                  .events = json_deep_copy(entry->events),
                                  .memory = json_deep_copy(entry->memory)};
    store_recent_number(store, record->events);
    if (entry->memory && store_last_trip(store, entry->device))
        json_object_set_new(store->tripped_names, entry->device, json_true());
    notes_remember(store->notes, entry);
    return store_submit(store, &record->job);
}

struct read_job {
    struct store_job job;
    int64_t after;
    struct stored_event *events;
    size_t count;
};

static bool keep_waiting(void *context, const struct journal_event *event)
{
    struct read_job *read = context;
    append(&read->events, copy_event(event));
    return ++read->count < MOST_AT_HAND;
}

static void read_waiting(struct store_job *job, struct journal *journal)
{
    struct read_job *read = (struct read_job *)job;
    journal_each_waiting(journal, read->after, keep_waiting, read);
}

static void finish_read(struct store_job *job, struct store *store)
{
    struct read_job *read = (struct read_job *)job;
    if (store->next.reading == store->collected) {
        store->next.reading = 0;
        store->next.complete = read->count < MOST_AT_HAND;
        offer(store, read->events);
    } else {
        drop_all(&read->events); /* from before a rewind */
    }
    free(read);
}

const struct stored_event *store_next_event(struct store *store)
{
    if (!store->next.first && !store->next.complete && !store->next.reading) {
        struct read_job *read = xcalloc(1, sizeof *read);
        *read = (struct read_job){.job = {.work = read_waiting, .finish = finish_read},
                                  .after = store->next.last_seq};
        store->next.reading = store_submit(store, &read->job);
    }
    return store->next.first;
}

void store_pass_event(struct store *store)
{
    drop_first(&store->next.first);
    store->next.count--;
    store->next.passed = true;
}

void store_rewind_events(struct store *store)
{
    if (!store->next.passed)
        return;
    drop_all(&store->next.first);
    store->next = (typeof(store->next)){0};
}

struct delivery_job {
    struct store_job job;
    int64_t seq;
};

static void write_delivery(struct store_job *job, struct journal *journal)
{
    journal_delivered(journal, ((struct delivery_job *)job)->seq);
}

static void finish_delivery(struct store_job *job, struct store *store)
{
    (void)store;
    free(job);
}

void store_delivered(struct store *store, int64_t seq)
{
    struct delivery_job *delivery = xcalloc(1, sizeof *delivery);
    *delivery = (struct delivery_job){.job = {.work = write_delivery, .finish = finish_delivery},
                                      .seq = seq};
    store_submit(store, &delivery->job);
}

struct search_job {
    struct store_job job;
    char *device;
    int64_t before, after;
    size_t room;
    struct trip_search found; /* the worker's */

    /* The main thread's, also while the job is out. */
    struct trip_search answer;
    bool ended;
};

static bool keep_earlier(void *context, const struct journal_event *event)
{
    struct search_job *search = context;
    if (event->seq >= search->before)
        return true;
    search->found.trip = copy_event(event);
    search->found.trip->lead_up = copy_text(event->lead_up);
    return false;
}

static void search_trip(struct store_job *job, struct journal *journal)
{
    struct search_job *search = (struct search_job *)job;
    search->found.failed = !journal_each_trip(journal, search->device, keep_earlier, search);
}

static void free_if_unused(struct search_job *search)
{
    if (!search->ended || !search->answer.done)
        return;
    drop_all(&search->answer.trip);
    free(search->device);
    free(search);
}

static void finish_search(struct store_job *job, struct store *store)
{
    struct search_job *search = (struct search_job *)job;
    (void)store;
    search->answer = search->found;
    search->answer.done = true;
    free_if_unused(search);
}

struct trip_search *store_search_trip(struct store *store, const char *device, int64_t before)
{
    struct search_job *search = xcalloc(1, sizeof *search);
    *search = (struct search_job){.job = {.work = search_trip, .finish = finish_search},
                                  .device = xstrdup(device),
                                  .before = before};
    store_submit(store, &search->job);
    return &search->answer;
}

static bool keep_later(void *context, const struct journal_event *event)
{
    struct search_job *search = context;
    append(&search->found.trip, copy_event(event));
    return --search->room > 0;
}

static void search_later(struct store_job *job, struct journal *journal)
{
    struct search_job *search = (struct search_job *)job;
    search->found.failed = !journal_each_trip_after(journal, search->after, keep_later, search);
}

struct trip_search *store_search_trips_after(struct store *store, int64_t after, size_t most)
{
    struct search_job *search = xcalloc(1, sizeof *search);
    *search = (struct search_job){
        .job = {.work = search_later, .finish = finish_search}, .after = after, .room = most};
    store_submit(store, &search->job);
    return &search->answer;
}

void store_end_search(struct trip_search *answer)
{
    if (!answer)
        return;
    struct search_job *search = (void *)((char *)answer - offsetof(struct search_job, answer));
    search->ended = true;
    free_if_unused(search);
}
