/* Encoding and decoding agree: for every writable field, on both factors. */
#include "base/text.h"
#include "profile/image.h"
#include "unit.h"

static const struct scaling single = {1, false, DECIMAL_ONE, DECIMAL_ONE};
static const struct scaling other = {2, false, DECIMAL_ONE / 10, DECIMAL_ONE / 4};

typedef void check_t(const struct field *field, struct image *image, const struct scaling *scaling);

static bool same_coding(const struct field *a, const struct field *b)
{
    return !a->values && !b->values && a->type == b->type && a->shift == b->shift &&
           a->mask == b->mask && a->scale == b->scale && a->offset == b->offset &&
           a->scaled_by == b->scaled_by && a->off.given == b->off.given &&
           a->off.min == b->off.min && a->off.max == b->off.max && !a->valid.given &&
           a->unknown_count == 0;
}

/* The NA1's first field of each coding goes through all codes. Others take every 251st. */
static unsigned stride_of(const struct field *field, const struct profile *profile,
                          const struct scaling *scaling)
{
    bool twin = scaling != &single && field->scaled_by == BY_NOTHING;
    for (const struct field *earlier = profile->fields; earlier < field; earlier++)
        twin = twin || (earlier->writable && same_coding(field, earlier));
    return twin || !text_equal(profile->model, "na1") ? 251 : 1;
}

static void for_each_setting(check_t *check)
{
    size_t count = 0;
    for (const char *const *model = builtin_models; *model; model++) {
        struct error error;
        struct profile *profile = profile_load(*model, NULL, &error);
        CLEANUP(image_finish) struct image image;
        image_init(&image, profile);
        for (size_t i = 0; i < profile->field_count; i++) {
            if (!profile->fields[i].writable)
                continue;
            check(&profile->fields[i], &image, &single);
            check(&profile->fields[i], &image, &other);
            count += profile->fields[i].section == SECTION_SETTINGS;
        }
        profile_destroy(profile);
    }
    assert_int_equal(count, 39 + 39 + 64);
}

static void check_round_trip(const struct field *field, struct image *image,
                             const struct scaling *scaling)
{
    unsigned stride = field->values ? 1 : stride_of(field, image->profile, scaling);
    unsigned last = field->values ? MIN(field->mask, FIELD_MAX_LIST) : field->mask;
    for (unsigned code = 0; code <= last; code += code < 20 || code + stride > last ? 1 : stride) {
        uint16_t word = field_merge(field, 0xA5C3, (uint16_t)code), back = 0;
        assert_int_equal((word ^ 0xA5C3) & ~(field->mask << field->shift), 0);
        image_store(image, field->address, &word, 1);
        json_auto_t *value = field_decode(field, image, scaling);
        /* As a subscriber gets it, and sends it back. */
        AUTO_FREE char *text = json_to_text(value);
        json_auto_t *sent = json_from_text(text);
        struct error error;
        enum encoding encoding = field_encode(field, sent, scaling, &back, &error);

        if (json_is_null(value) || (code == 0xFFFF && json_is_number(value)))
            assert_int_not_equal(encoding, ENCODED);
        else if (encoding != ENCODED)
            fail_msg("%s: code %u is %s, but: %s", field->key, code, text, error.message);
        else if (bounds_hold(&field->off, code * DECIMAL_ONE))
            assert_int_equal(back * DECIMAL_ONE, field->off.min);
        else
            assert_int_equal(back, code);
    }
}

TEST(every_code_survives_decoding_and_encoding)
{
    for_each_setting(check_round_trip);
}

static void check_number(const struct field *field, struct image *image,
                         const struct scaling *scaling, decimal_t number)
{
    json_auto_t *value = json_string(decimal_format(number).text);
    struct error error;
    uint16_t code;
    decimal_t back;
    if (field_encode(field, value, scaling, &code, &error) != ENCODED)
        return;
    assert_int_not_equal(code, 0xFFFF);
    image_store(image, field->address, &code, 1);
    if (field_number(field, image, scaling, &back))
        assert_int_equal(back, number);
    else
        assert_true(number == 0 && field->off.given && field->off.min == 0);
}

static void check_numbers(const struct field *field, struct image *image,
                          const struct scaling *scaling)
{
    decimal_t step = field_step(field, scaling);
    uint64_t seed = 1;
    if (field->values)
        return;
    /* Around each count that is 0 or 0xFFFF in its low 16 bits, in quarter steps. */
    for (int64_t wrap = -2; wrap <= 2; wrap++)
        for (int quarter = -12; quarter <= 12; quarter++)
            check_number(field, image, scaling,
                         field->offset + wrap * 0x10000 * step + quarter * step / 4);
    for (int i = 0; i < 200; i++) {
        seed = seed * 6364136223846793005U + 1442695040888963407U;
        check_number(field, image, scaling, ((int64_t)(seed >> 44) - 200000) * step / 4);
    }
}

TEST(a_number_is_encoded_exactly_or_refused_and_never_as_0xffff)
{
    for_each_setting(check_numbers);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_code_survives_decoding_and_encoding),
        cmocka_unit_test(a_number_is_encoded_exactly_or_refused_and_never_as_0xffff),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
