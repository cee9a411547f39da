/* Reads that are widened because a late reply may still come. */
#include "modbus/reader.h"
#include "unit.h"

static void take(struct reader *reader, struct block block, uint16_t value)
{
    struct request request = {0};
    struct reply reply = {.outcome = OUTCOME_OK};
    for (size_t i = 0; i < block.count; i++)
        reply.values[i] = value;
    reader_fill_request(reader, block, &request);
    reader_take(reader, &request, &reply, &(struct timing){0});
}

TEST(half_of_a_value_is_never_stored)
{
    struct profile *profile = profile_load("dtsu666", NULL, &(struct error){""});
    struct reader reader;
    reader_init(&reader, profile);
    take(&reader, (struct block){0x2000, 6}, 1);
    take(&reader, (struct block){0x2001, 4}, 2);
    const uint16_t expected[] = {1, 1, 2, 2, 1, 1};
    for (size_t i = 0; i < COUNT_OF(expected); i++) {
        uint16_t value;
        assert_true(image_get(&reader.image, (uint16_t)(0x2000 + i), &value));
        assert_int_equal(value, expected[i]);
    }
    reader_finish(&reader);
    profile_destroy(profile);
}

TEST(widening_keeps_to_the_alignment_and_the_limit)
{
    struct profile *profile = profile_load("sdm630", NULL, &(struct error){""});
    struct reader reader;
    usec_t until;
    reader_init(&reader, profile);
    reader.late_reply_until[10] = reader.late_reply_until[80] = SECOND;
    struct block block = {0x0046, 10}, longest = {0x0000, 80};
    reader.spanning = SPANNING_WORKS;
    assert_true(reader_widen_read(&reader, &block, 0, &until));
    assert_int_equal(block.address, 0x0046);
    assert_int_equal(block.count, 12);
    assert_false(reader_widen_read(&reader, &longest, 0, &until));
    assert_int_equal(until, SECOND);
    reader_finish(&reader);
    profile_destroy(profile);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(half_of_a_value_is_never_stored),
        cmocka_unit_test(widening_keeps_to_the_alignment_and_the_limit),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
