/* The input is a profile. One that loads is also used: to plan reads, to decode registers, which
 * are filled from the input too, and to plan writes. */
#include "fuzz.h"
#include "modbus/planner.h"
#include "profile/signals.h"
#include "profile/trip_log.h"

static void fill(struct image *image, const uint8_t *data, size_t size, uint16_t mask)
{
    for (size_t slot = 0; slot < image->profile->register_count; slot++) {
        uint16_t value = (uint16_t)(data[slot % size] * 0x0301 + size) & mask;
        image_store(image, image->profile->registers[slot].address, &value, 1);
    }
}

static void check_limits(const struct profile *profile, struct block block)
{
    assert(block.count <= profile->longest_read && block.address + block.count <= 0x10000);
    assert(block.address % profile->read_alignment == 0 &&
           block.count % profile->read_alignment == 0);
}

static void plan_reads(const struct reader *reader, const struct register_set *set)
{
    struct timing timing = timing_of(
        &(struct line_config){.format = {.baud = 9600, .stop_bits = 2}, .timeout = 200 * MSEC});
    struct block first;
    usec_t time = planner_plan(reader, set, 0, &timing, &first);
    assert(time < NEVER && (first.count > 0) == (set->count > 0));
    check_limits(reader->image.profile, first);

    struct reader wary = *reader;
    wary.late_reply_until[first.count] = SECOND;
    if (first.count > 0 && reader_widen_read(&wary, &first, 0, &time))
        check_limits(reader->image.profile, first);
}

static json_t *decode(const struct image *image, const struct scaling *scaling)
{
    json_t *settings = json_object();
    json_auto_t *rest = json_object();
    for (enum section section = 0; section < SECTION_COUNT; section++)
        image_decode(image, section, scaling, section == SECTION_SETTINGS ? settings : rest);
    struct trip_log log;
    bool whole = trip_log_read(image, &log);
    assert(whole);
    json_object_set_new(rest, "", trip_log_decode(&log, image->profile, scaling->current_factor));
    if (profile_has_signals(image->profile)) {
        struct signals signals = signals_read(image);
        uint16_t cause = signals_cause(image, 0);
        assert(!(signals.tripped & signals.tripped_void));
        assert(cause == CAUSE_UNKNOWN || profile_cause(image->profile, cause));
    }
    fuzz_check_json(rest);
    fuzz_check_json(settings);
    return settings;
}

static void use(const struct profile *profile, const uint8_t *data, size_t size)
{
    CLEANUP(reader_finish) struct reader reader;
    reader_init(&reader, profile);
    for (enum section section = 0; section < SECTION_COUNT; section++)
        plan_reads(&reader, &profile->sections[section]);
    plan_reads(&reader, &profile->live);
    plan_reads(&reader, &profile->whole_log);
    check_limits(profile, (struct block){profile->status_address, profile->status_count});
    for (size_t i = 0; i < profile->field_count; i++)
        assert(!profile->fields[i].writable || !(profile->read_only || profile->fields[i].input));
    for (enum command command = 0; command < COMMAND_COUNT; command++)
        assert(!profile->read_only || profile->actions[command].count == 0);
    plan_reads(&reader, &profile->newest_record);

    struct scaling configured = {.current_factor = (int)(size % 3),
                                 .current_scale = size % 2 ? DECIMAL_ONE : 1000 * DECIMAL_ONE,
                                 .voltage_scale = DECIMAL_ONE / 1000};
    fill(&reader.image, data, size, size % 5 ? 0x00FF : 0xFFFF);
    struct scaling scaling = image_scaling(&reader.image, &configured);
    json_auto_t *before = decode(&reader.image, &scaling);
    fill(&reader.image, data, size, 0xFFF7);
    json_decref(decode(&reader.image, &scaling));

    /* The earlier settings are written back: all at once, and one by one. */
    fuzz_plan(&reader.image, &scaling, before);
    const char *key;
    json_t *value;
    json_object_foreach (before, key, value) {
        json_auto_t *one = json_pack("{sO}", key, value);
        fuzz_plan(&reader.image, &scaling, one);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct error error;
    struct profile *profile = profile_parse("mine", "mine.yaml", (const char *)data, size, &error);
    if (profile)
        use(profile, data, size);
    else
        fuzz_check_located(error.message);
    profile_destroy(profile);
    return 0;
}
