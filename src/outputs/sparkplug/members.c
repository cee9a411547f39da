#include "outputs/sparkplug/members.h"

#include <stdlib.h>

#include "base/text.h"

/* A birth with values is of more use than one with nulls. */
#define BIRTH_PATIENCE (2 * SECOND)

/* A breaker may lose its supply with a trip. Its death waits for that, which saves a visit. */
#define TRIP_PATIENCE SECOND

void members_init(struct members *members, struct publisher *publisher, const struct store *store,
                  const struct view *view)
{
    const struct config *config = view->config;
    *members = (struct members){.publisher = publisher,
                                .store = store,
                                .view = view,
                                .tables = xcalloc(config->profile_count, sizeof *members->tables),
                                .devices = xcalloc(config->device_count, sizeof *members->devices),
                                .table_count = config->profile_count,
                                .device_count = config->device_count};
    for (size_t i = 0; i < config->device_count; i++) {
        size_t model = 0;
        while (config->profiles[model] != config->devices[i].profile)
            model++;
        struct metric_table *table = &members->tables[model];
        if (!table->metrics)
            metric_table_init(table, &config->devices[i], config->history.enabled);
        members->devices[i] = (struct member){
            .table = table, .values = xcalloc(table->count, sizeof(json_t *)), .online_at = NEVER};
    }
}

void members_finish(struct members *members)
{
    for (size_t i = 0; i < members->device_count; i++) {
        for (size_t j = 0; j < members->devices[i].table->count; j++)
            json_decref(members->devices[i].values[j]);
        free(members->devices[i].values);
    }
    for (size_t i = 0; i < members->table_count; i++)
        metric_table_finish(&members->tables[i]);
    free(members->devices);
    free(members->tables);
}

static const char *name_of(const struct members *members, size_t index)
{
    return members->view->config->devices[index].name;
}

static void send_death(struct members *members, size_t index)
{
    publisher_send(members->publisher, "DDEATH", name_of(members, index), &(struct contents){0},
                   NULL);
    members->devices[index].life = LIFE_DEAD;
}

static bool has_same_devices(const struct members *a, const struct members *b)
{
    for (size_t i = 0; a->device_count == b->device_count && i < a->device_count; i++) {
        const struct device_config *one = a->view->devices[i].config;
        const struct device_config *other = b->view->devices[i].config;
        if (!text_equal(one->name, other->name) || one->address != other->address ||
            !text_equal(one->bus->line.port, other->bus->line.port) ||
            !metric_table_equal(a->devices[i].table, b->devices[i].table))
            return false;
    }
    return a->device_count == b->device_count;
}

bool members_follow(struct members *members, const struct view *view, bool is_alive)
{
    struct members next;
    members_init(&next, members->publisher, members->store, view);
    if (has_same_devices(members, &next)) {
        members_finish(&next);
        members->view = view;
        /* The view has these over from before, perhaps read by another profile, and tells no news.
         */
        for (size_t i = 0; i < members->device_count; i++)
            members->devices[i].changed |= 1U << PART_STATE | 1U << PART_SETTINGS | 1U << PART_INFO;
        return false;
    }
    for (size_t i = 0; is_alive && i < members->device_count; i++)
        if (members->devices[i].life == LIFE_BORN &&
            !config_device(view->config, name_of(members, i)))
            send_death(members, i);
    next.chances = members->chances;
    next.data_sent = members->data_sent;
    members_finish(members);
    *members = next;
    return true;
}

/* An event may be of an earlier config, whose name for the breaker may not hold now. */
static void take_events(struct members *members, const struct report *report, usec_t now)
{
    bool has_trip = false;
    for (size_t i = 0; i < report->events.count; i++)
        has_trip = has_trip || report->events.list[i].type == EVENT_TRIP;
    const struct device_config *device = config_device(members->view->config, report->device->name);
    if (device && has_trip)
        members->devices[device->index].trip_due_until = now + TRIP_PATIENCE;
    bool is_late = device != report->device;
    for (size_t i = 0; (has_trip || report->events.moved) && i < members->device_count; i++)
        if (is_late || i == device->index)
            members->devices[i].changed |= 1U << PART_LAST_TRIP;
}

void members_take(struct members *members, const struct report *report, usec_t now)
{
    static const unsigned parts[TOPIC_COUNT + 1] = {[TOPIC_INFO] = 1U << PART_INFO,
                                                    [TOPIC_STATE] = 1U << PART_STATE,
                                                    [TOPIC_SETTINGS] = 1U << PART_SETTINGS,
                                                    [TOPIC_TELEMETRY] = 1U << PART_TELEMETRY};
    if (report->kind == REPORT_ONLINE && !report->online)
        members->chances++;
    else if (report->kind == REPORT_EVENTS)
        take_events(members, report, now);
    else if (parts[topic_of(report)])
        members->devices[report->device->index].changed |= parts[topic_of(report)];
}

/* Those from before it was away may be another unit's. */
static bool has_settings(const struct device_view *device)
{
    return device->settings && !device->settings_outdated;
}

static bool has_all_parts(const struct members *members, size_t index)
{
    const struct device_view *device = &members->view->devices[index];
    const bool *needs = members->devices[index].table->has_part;
    return (device->telemetry || !needs[PART_TELEMETRY]) &&
           (has_settings(device) || !needs[PART_SETTINGS]);
}

bool members_is_complete(const struct members *members)
{
    for (size_t i = 0; i < members->device_count; i++) {
        enum availability availability = members->view->devices[i].availability;
        if (availability == AVAILABILITY_UNKNOWN ||
            (availability == AVAILABILITY_ONLINE && !has_all_parts(members, i)))
            return false;
    }
    return true;
}

void members_forget_births(struct members *members)
{
    for (size_t i = 0; i < members->device_count; i++)
        members->devices[i].life = LIFE_DEAD;
}

static json_t *last_trip_of(const struct members *members, size_t index)
{
    return json_from_text(store_last_trip(members->store, name_of(members, index)));
}

/* A new value, or NULL. Summaries are not in the view. */
static json_t *present_payload(struct members *members, size_t index, enum part part, usec_t now)
{
    const struct device_view *device = &members->view->devices[index];
    switch (part) {
    case PART_STATE:
        return members->devices[index].life == LIFE_VISITING ? NULL
                                                             : view_payload(device, TOPIC_STATE);
    case PART_LAST_TRIP:
        return last_trip_of(members, index);
    case PART_TELEMETRY:
        members->devices[index].has_telemetry = view_has_fresh_telemetry(device, now);
        return members->devices[index].has_telemetry ? view_payload(device, TOPIC_TELEMETRY) : NULL;
    case PART_SETTINGS:
        members->devices[index].has_settings = has_settings(device);
        return has_settings(device) ? view_payload(device, TOPIC_SETTINGS) : NULL;
    case PART_INFO:
        return view_payload(device, TOPIC_INFO);
    default:
        return NULL;
    }
}

/* Brings the values of a part up to date, and adds those that have changed to `changes`. */
static void take_values(struct member *device, enum part part, const json_t *payload,
                        struct contents *changes)
{
    device->changed &= ~(1U << part);
    for (size_t i = 0; i < device->table->count; i++) {
        const struct metric *metric = &device->table->metrics[i];
        json_auto_t *value = metric->part == part ? metric_value(metric, payload) : NULL;
        if (!value || json_equal(value, device->values[i]))
            continue;
        json_decref(device->values[i]);
        device->values[i] = json_incref(value);
        if (changes)
            contents_add(changes, metric, json_incref(value));
    }
}

static void add_value(struct contents *contents, const struct member *device, size_t index)
{
    json_t *value = device->values[index];
    contents_add(contents, &device->table->metrics[index],
                 value ? json_incref(value) : json_null());
}

static void send_birth(struct members *members, size_t index, enum life life, usec_t now)
{
    struct member *device = &members->devices[index];
    device->life = life;
    CLEANUP(contents_finish) struct contents birth = {.wall = clock_wall(), .is_birth = true};
    for (enum part part = 0; part < PART_SUMMARY; part++) {
        json_auto_t *payload = present_payload(members, index, part, now);
        take_values(device, part, payload, NULL);
    }
    for (size_t i = 0; i < device->table->count; i++)
        add_value(&birth, device, i);
    publisher_spend_turn(members->publisher, now);
    if (!publisher_send(members->publisher, "DBIRTH", name_of(members, index), &birth, NULL))
        device->life = LIFE_TOO_LARGE;
    device->born_wall = birth.wall;
    members->chances += life == LIFE_BORN;
}

bool members_send_births(struct members *members, usec_t now, usec_t *due)
{
    for (size_t i = 0; i < members->device_count; i++) {
        struct member *device = &members->devices[i];
        bool is_online = view_is_watched(members->view, &members->view->devices[i]);
        device->online_at = is_online ? MIN(device->online_at, now) : NEVER;
        if (!is_online || device->life != LIFE_DEAD)
            continue;
        if (!has_all_parts(members, i) && now < device->online_at + BIRTH_PATIENCE)
            *due = MIN(*due, device->online_at + BIRTH_PATIENCE);
        else if (publisher_has_turn(members->publisher, now, due))
            send_birth(members, i, LIFE_BORN, now);
        else
            return false;
    }
    return true;
}

bool members_may_visit(const struct members *members, size_t index)
{
    return members->devices[index].life == LIFE_DEAD &&
           members->view->devices[index].availability == AVAILABILITY_OFFLINE;
}

void members_begin_visit(struct members *members, size_t index, usec_t now)
{
    send_birth(members, index, LIFE_VISITING, now);
}

void members_end_visits(struct members *members)
{
    for (size_t i = 0; i < members->device_count; i++)
        if (members->devices[i].life == LIFE_VISITING)
            send_death(members, i);
}

static void send_data(struct members *members, size_t index, const struct contents *data,
                      struct bytes *copy)
{
    publisher_send(members->publisher, "DDATA", name_of(members, index), data, copy);
    members->data_sent++;
}

static usec_t time_at(const json_t *payload, const char *key)
{
    const char *text = json_text_at(payload, key);
    usec_t wall;
    return text && clock_parse(text, &wall) ? wall : clock_wall();
}

/* A host may drop a current value that is older than the one it has. */
static usec_t as_current(const struct member *device, usec_t wall)
{
    usec_t present = clock_wall();
    return CLAMP(wall, device->born_wall, present);
}

void members_send_part(struct members *members, size_t index, enum part part, usec_t now)
{
    struct member *device = &members->devices[index];
    json_auto_t *payload = present_payload(members, index, part, now);
    CLEANUP(contents_finish) struct contents data = {0};
    data.wall =
        part == PART_LAST_TRIP ? clock_wall() : as_current(device, time_at(payload, "time"));
    take_values(device, part, payload, &data);
    if (data.count > 0)
        send_data(members, index, &data, NULL);
}

/* Returns false if the link has no room for all of it. */
static bool update_device(struct members *members, size_t index, usec_t now, usec_t *due)
{
    struct member *device = &members->devices[index];
    const struct device_view *known = &members->view->devices[index];
    bool is_online = view_is_watched(members->view, known);
    bool awaits_trip = now < device->trip_due_until;
    if (awaits_trip)
        *due = MIN(*due, device->trip_due_until);
    if (device->has_telemetry && !view_has_fresh_telemetry(known, now))
        device->changed |= 1U << PART_TELEMETRY;
    if (device->has_settings != has_settings(known))
        device->changed |= 1U << PART_SETTINGS;

    unsigned parts = device->changed & (is_online ? ~0U : 1U << PART_LAST_TRIP) &
                     ~(awaits_trip ? 1U << PART_LAST_TRIP : 0);
    for (enum part part = 0; part < PART_COUNT; part++) {
        if (!(parts & 1U << part))
            continue;
        if (!stream_has_room(members->publisher->stream, now))
            return false;
        members_send_part(members, index, part, now);
    }
    if (!is_online && !awaits_trip)
        send_death(members, index);
    return true;
}

void members_send_changes(struct members *members, usec_t now, usec_t *due)
{
    for (size_t left = members->device_count; left > 0; left--) {
        if (members->devices[members->turn].life == LIFE_BORN &&
            !update_device(members, members->turn, now, due))
            return;
        members->turn = (members->turn + 1) % members->device_count;
    }
}

void members_repeat_a_value(struct members *members, size_t index)
{
    const struct member *device = &members->devices[index];
    CLEANUP(contents_finish) struct contents data = {.wall = clock_wall()};
    for (size_t i = 0; i < device->table->count && data.count == 0; i++)
        if (text_equal(device->table->metrics[i].name, "model"))
            add_value(&data, device, i);
    send_data(members, index, &data, NULL);
}

/* The breaker's latest, which no birth has told of. */
static bool is_current_trip(const struct members *members, size_t index, const json_t *trip)
{
    const struct member *device = &members->devices[index];
    const json_t *id = json_object_get(trip, "id");
    json_auto_t *latest = last_trip_of(members, index);
    for (size_t i = 0; i < device->table->count; i++)
        if (device->table->metrics[i].part == PART_LAST_TRIP && json_equal(device->values[i], id))
            return false;
    return json_equal(json_object_get(latest, "id"), id);
}

struct bytes members_send_record(struct members *members, size_t index, enum part part,
                                 const json_t *record)
{
    struct member *device = &members->devices[index];
    usec_t wall = time_at(record, part == PART_SUMMARY ? "end" : "time");
    bool is_current = part == PART_SUMMARY ? wall > MAX(device->born_wall, device->summary_end)
                                           : is_current_trip(members, index, record);
    CLEANUP(contents_finish) struct contents data = {.is_historical = !is_current};
    data.wall = is_current ? as_current(device, wall) : wall;
    for (size_t i = 0; i < device->table->count; i++) {
        const struct metric *metric = &device->table->metrics[i];
        if (metric->part == part)
            contents_add(&data, metric, metric_value(metric, record));
    }
    /* The next birth has the latest summary, even if that was historical. */
    bool is_latest_summary = part == PART_SUMMARY && wall > device->summary_end;
    if (is_current || is_latest_summary)
        take_values(device, part, record, NULL);
    if (is_latest_summary)
        device->summary_end = wall;
    if (is_current && part == PART_LAST_TRIP)
        device->trip_due_until = LONG_AGO;
    struct bytes sent;
    send_data(members, index, &data, &sent);
    return sent;
}
