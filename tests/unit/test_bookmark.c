/* Whatever devices and the broker do, every record gets through, and in order. */
#include <stdio.h>
#include <stdlib.h>

#include "outputs/sparkplug/bookmark.h"
#include "unit.h"

enum {
    DEVICES = 4,
    RECORDS = 60,
    SEEDS = 300
};

struct world {
    unsigned seed;
    bool may_lose;
    int device_of[RECORDS + 1], arrivals[RECORDS + 1];
    enum reach reach[DEVICES];
    int64_t count, after;
    json_t *saved;
    struct bookmark bookmark;
};

static int roll(struct world *world, int sides)
{
    return rand_r(&world->seed) % sides;
}

static void read_page(struct world *world, int size)
{
    for (; size > 0 && world->after < world->count; size--) {
        int64_t seq = ++world->after;
        int device = world->device_of[seq];
        char key[16];
        snprintf(key, sizeof key, "%d", device);
        if (!bookmark_advance(&world->bookmark, key, seq, world->reach[device]))
            continue;
        assert_int_not_equal(world->reach[device], REACH_NONE);
        if (world->may_lose && world->reach[device] == REACH_UNHEARD) {
            bookmark_doubt(&world->bookmark, key, seq);
            continue;
        }
        for (int64_t earlier = 1; !world->may_lose && earlier < seq; earlier++)
            assert_true(world->device_of[earlier] != device || world->arrivals[earlier]);
        world->arrivals[seq]++;
    }
    if (size > 0)
        bookmark_catch_up(&world->bookmark, RECORDS);
    json_decref(world->saved);
    world->saved = json_deep_copy(world->bookmark.places);
}

static void run_world(unsigned seed, bool may_lose)
{
    struct world world = {.seed = seed, .may_lose = may_lose, .saved = bookmark_places_at(0)};
    bookmark_begin_pass(&world.bookmark, world.saved);
    while (world.count < RECORDS) {
        world.device_of[++world.count] = roll(&world, DEVICES);
        world.reach[roll(&world, DEVICES)] = roll(&world, REACH_HEARD + 1);
        if (roll(&world, 4) == 0)
            world.after = bookmark_begin_pass(&world.bookmark, world.saved);
        read_page(&world, roll(&world, 12));
    }
    for (int device = 0; device < DEVICES; device++)
        world.reach[device] = REACH_HEARD;
    world.after = bookmark_begin_pass(&world.bookmark, world.saved);
    read_page(&world, RECORDS + 1);

    for (int seq = 1; seq <= RECORDS; seq++)
        assert_in_range(world.arrivals[seq], 1, may_lose ? RECORDS : 1);
    json_auto_t *caught_up = bookmark_places_at(RECORDS);
    assert_true(json_equal(world.saved, caught_up));
    bookmark_finish(&world.bookmark);
    json_decref(world.saved);
}

TEST(held_records_arrive_once_and_in_order)
{
    for (unsigned seed = 1; seed <= SEEDS; seed++)
        run_world(seed, false);
}

TEST(doubted_records_arrive_in_the_end)
{
    for (unsigned seed = 1; seed <= SEEDS; seed++)
        run_world(seed, true);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(held_records_arrive_once_and_in_order),
                                       cmocka_unit_test(doubted_records_arrive_in_the_end)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
