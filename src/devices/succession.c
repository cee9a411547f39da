#include "devices/succession.h"

#include <stdlib.h>

#include "base/text.h"

enum match {
    MATCH_NONE,
    MATCH_ADDRESS, /* both its name and its port have left the config */
    MATCH_NAME,
    MATCH_PLACE,
    MATCH_NAME_AND_PLACE,
};

/* An earlier device, from the journal or from the config before. */
struct earlier {
    const char *name, *port, *kind; /* release 1.0.0 stored no port */
    int address;
    json_t *memory;
    struct device *device; /* or NULL */
    bool name_in_use, port_in_use, taken;
};

struct succession {
    struct earlier *earlier;
    size_t count;
    json_t *index; /* a name to its place in `earlier` */
};

static struct earlier *find(const struct succession *all, const char *name)
{
    const json_t *index = json_object_get(all->index, name);
    return index ? &all->earlier[json_integer_value(index)] : NULL;
}

/* Takes over `memory`. */
static void add(struct succession *all, const char *name, json_t *memory, struct device *device)
{
    const char *kind = json_text_at(memory, "kind");
    if (!kind)
        kind = kind_names[json_object_get(memory, "log") ? KIND_BREAKER : KIND_REGULATOR];
    json_object_set_new(all->index, name, json_integer((json_int_t)all->count));
    all->earlier[all->count++] = (struct earlier){
        .name = name,
        .port = json_text_at(memory, "port"),
        .kind = kind,
        .address = device ? device_address(device)
                          : (int)json_integer_value(json_object_get(memory, "address")),
        .memory = memory,
        .device = device};
}

static bool is_same_kind(const struct device_config *config, const struct earlier *earlier)
{
    return text_equal(earlier->kind, kind_names[config->profile->kind]);
}

static enum match match_of(const struct device_config *config, const struct earlier *earlier)
{
    bool same_name = text_equal(config->name, earlier->name);
    bool same_port = !earlier->port || text_equal(earlier->port, config->bus->line.port);
    /* After a command has moved a device, the config may still name its old address. */
    bool same_address =
        earlier->address == config->address ||
        (earlier->device && device_config(earlier->device)->address == config->address &&
         (same_name || !earlier->name_in_use));
    if (earlier->taken || !is_same_kind(config, earlier))
        return MATCH_NONE;
    if (same_port && same_address)
        return same_name ? MATCH_NAME_AND_PLACE : MATCH_PLACE;
    if (same_address && !earlier->name_in_use && !earlier->port_in_use)
        return MATCH_ADDRESS;
    return same_name ? MATCH_NAME : MATCH_NONE;
}

static struct earlier *choose(const struct succession *all, const struct device_config *config,
                              enum match match)
{
    struct earlier *namesake = find(all, config->name);
    if (match == MATCH_NAME || match == MATCH_NAME_AND_PLACE)
        return namesake && match_of(config, namesake) == match ? namesake : NULL;
    for (struct earlier *earlier = all->earlier; earlier < all->earlier + all->count; earlier++)
        if (match_of(config, earlier) == match)
            return earlier;
    return NULL;
}

static bool can_inherit(const struct device_config *config, const struct earlier *earlier)
{
    const struct profile *before = earlier->device ? device_config(earlier->device)->profile : NULL;
    return before && text_equal(before->model, config->profile->model) &&
           before->record_count == config->profile->record_count;
}

/* Two devices that exchange their names save their memories one after the other. After a crash in
 * between, the second one's is left only among the candidates of the first. */
static void add_overwritten(json_t *candidates, const struct earlier *other,
                            const struct device_config *config)
{
    json_t *memory = json_object_get(json_object_get(other->memory, "candidates"), other->name);
    if (json_integer_value(json_object_get(memory, "address")) == config->address &&
        !json_object_get(candidates, other->name))
        json_object_set(candidates, other->name, memory);
}

/* Ports can change places unnoticed, so the same address on another port is always a candidate. */
static json_t *list_candidates(const struct succession *all, const struct device_config *config,
                               const struct earlier *chosen, bool is_guess)
{
    json_t *candidates = json_object();
    for (const struct earlier *other = all->earlier; other < all->earlier + all->count; other++) {
        bool plausible = other->address == config->address ||
                         text_equal(other->name, config->name) || (is_guess && !other->taken);
        if (other == chosen || !plausible || !is_same_kind(config, other))
            continue;
        json_t *memory = json_copy(other->memory);
        json_object_del(memory, "candidates");
        json_object_set_new(candidates, other->name, memory);
    }
    if (chosen)
        json_object_update(candidates, json_object_get(chosen->memory, "candidates"));
    for (const struct earlier *other = all->earlier; other < all->earlier + all->count; other++)
        if (is_guess && is_same_kind(config, other))
            add_overwritten(candidates, other, config);
    return candidates;
}

/* Where name and place point to different devices, we trust no history. */
static void resume(const struct succession *all, struct device *device,
                   const struct earlier *chosen, enum match match, bool history_lost, usec_t now)
{
    const struct device_config *config = device_config(device);
    const struct earlier *namesake = find(all, config->name);
    json_auto_t *memory = chosen ? json_copy(chosen->memory) : NULL;
    bool is_guess = match != MATCH_NAME_AND_PLACE || json_object_get(memory, "candidates");
    json_auto_t *candidates = list_candidates(all, config, chosen, is_guess);
    if (match == MATCH_ADDRESS)
        json_object_set_new(memory, "address", json_integer(0));
    device_restore(
        device,
        &(struct heritage){.memory = memory,
                           .moved = chosen != namesake,
                           .former_name = chosen && !chosen->name_in_use ? chosen->name : NULL,
                           .history_lost = history_lost || (namesake && namesake != chosen),
                           .candidates = candidates,
                           .is_guess = is_guess},
        now);
}

void devices_resume(struct device **devices, size_t count, struct device **old, size_t old_count,
                    const json_t *memories, bool history_lost,
                    const struct device_config **predecessors, usec_t now)
{
    struct succession all = {
        .earlier = xcalloc(old_count + json_object_size(memories), sizeof *all.earlier),
        .index = json_object()};
    AUTO_FREE struct earlier **chosen = xcalloc(count, sizeof(struct earlier *));
    AUTO_FREE enum match *matches = xcalloc(count, sizeof *matches);
    const char *name;
    json_t *memory;
    for (size_t i = 0; i < old_count; i++)
        add(&all, device_config(old[i])->name, device_memory(old[i]), old[i]);
    json_object_foreach ((json_t *)memories, name, memory)
        if (!find(&all, name))
            add(&all, name, json_incref(memory), NULL);
    for (size_t i = 0; i < count; i++) {
        struct earlier *namesake = find(&all, device_config(devices[i])->name);
        predecessors[i] = NULL;
        if (namesake)
            namesake->name_in_use = true;
        for (struct earlier *earlier = all.earlier; earlier < all.earlier + all.count; earlier++)
            if (text_equal(earlier->port, device_config(devices[i])->bus->line.port))
                earlier->port_in_use = true;
    }

    for (enum match match = MATCH_NAME_AND_PLACE; match > MATCH_NONE; match--) {
        for (size_t i = 0; i < count; i++) {
            const struct device_config *config = device_config(devices[i]);
            if (chosen[i] || !(chosen[i] = choose(&all, config, match)))
                continue;
            chosen[i]->taken = true;
            matches[i] = match;
            if (match >= MATCH_PLACE && can_inherit(config, chosen[i]))
                predecessors[i] = device_config(chosen[i]->device);
        }
    }

    bool left_over = false;
    for (size_t i = 0; i < all.count; i++)
        left_over = left_over || !all.earlier[i].taken;
    for (size_t i = 0; i < count; i++) {
        resume(&all, devices[i], chosen[i], matches[i], !chosen[i] && (history_lost || left_over),
               now);
        if (predecessors[i])
            device_inherit(devices[i], chosen[i]->device);
    }
    for (size_t i = 0; i < all.count; i++)
        json_decref(all.earlier[i].memory);
    json_decref(all.index);
    free(all.earlier);
}
