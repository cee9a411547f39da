#include "outputs/sparkplug/bookmark.h"

#include <string.h>

#include "base/text.h"
#include "history/archive.h"

#define HELD "held/"
#define DOUBTED "doubted/"

static int64_t place(const json_t *places, const char *name, int64_t otherwise)
{
    const json_t *seq = json_object_get(places, name);
    return seq ? json_integer_value(seq) : otherwise;
}

static void set_place(json_t *places, const char *name, int64_t seq)
{
    json_object_set_new(places, name, json_integer(seq));
}

static bool is_doubt(const char *name)
{
    return strncmp(name, DOUBTED, strlen(DOUBTED)) == 0;
}

json_t *bookmark_places_at(int64_t seq)
{
    return json_pack("{sI}", FOLLOWER_PLACE, (json_int_t)seq);
}

void bookmark_limit_places(json_t *places, int64_t last_seq)
{
    const char *name;
    json_t *seq;
    json_object_foreach (places, name, seq)
        json_integer_set(seq, MIN(json_integer_value(seq), last_seq));
}

int64_t bookmark_begin_pass(struct bookmark *bookmark, const json_t *places)
{
    const char *name;
    const json_t *seq;
    int64_t lowest = place(places, FOLLOWER_PLACE, 0);
    bookmark_finish(bookmark);
    *bookmark = (struct bookmark){.places = json_deep_copy(places), .passed = json_object()};
    json_object_foreach (bookmark->places, name, seq)
        lowest = MIN(lowest, json_integer_value(seq));
    return lowest;
}

void bookmark_finish(struct bookmark *bookmark)
{
    json_decref(bookmark->places);
    json_decref(bookmark->passed);
}

static void leave_behind(struct bookmark *bookmark, const char *name, int64_t seq)
{
    set_place(bookmark->places, name, place(bookmark->places, name, seq - 1));
    json_object_set_new(bookmark->passed, name, json_true());
}

bool bookmark_advance(struct bookmark *bookmark, const char *key, int64_t seq, enum reach reach)
{
    json_t *places = bookmark->places;
    AUTO_FREE char *held = xasprintf(HELD "%s", key);
    AUTO_FREE char *doubted = xasprintf(DOUBTED "%s", key);
    int64_t common = place(places, FOLLOWER_PLACE, 0), doubt = place(places, doubted, INT64_MAX);
    if (json_object_get(bookmark->passed, held))
        reach = REACH_NONE;

    if (seq > doubt && reach == REACH_HEARD && !json_object_get(bookmark->passed, doubted)) {
        set_place(places, held, MIN(doubt, place(places, held, common)));
        json_object_del(places, doubted);
    } else if (seq > doubt) {
        leave_behind(bookmark, doubted, seq);
    }

    if (seq <= place(places, held, common))
        return false;
    set_place(places, FOLLOWER_PLACE, MAX(common, seq));
    if (reach == REACH_NONE)
        leave_behind(bookmark, held, seq);
    else if (json_object_get(places, held))
        set_place(places, held, seq);
    return reach != REACH_NONE;
}

void bookmark_doubt(struct bookmark *bookmark, const char *key, int64_t seq)
{
    AUTO_FREE char *doubted = xasprintf(DOUBTED "%s", key);
    leave_behind(bookmark, doubted, seq);
}

void bookmark_catch_up(struct bookmark *bookmark, int64_t doubt_span)
{
    int64_t oldest_doubt = place(bookmark->places, FOLLOWER_PLACE, 0) - doubt_span;
    const char *name;
    json_t *seq;
    void *next;
    json_object_foreach_safe(bookmark->places, next, name, seq)
    {
        if (!text_equal(name, FOLLOWER_PLACE) && !json_object_get(bookmark->passed, name))
            json_object_del(bookmark->places, name);
        else if (is_doubt(name))
            json_integer_set(seq, MAX(json_integer_value(seq), oldest_doubt));
    }
}

bool bookmark_has_doubts(const struct bookmark *bookmark)
{
    const char *name;
    const json_t *seq;
    json_object_foreach (bookmark->places, name, seq)
        if (is_doubt(name))
            return true;
    return false;
}
