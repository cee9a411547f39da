/* How long the registers for the Modbus server stay fresh, on a full bus with a fake clock. */
#include "virtual_bus.h"

static const struct {
    unsigned address, count;
    usec_t interval, fresh_for;
} blocks[] = {
    {0x0000, 1, 2 * SECOND, 30750 * MSEC}, /* the interval of a full bus */
    {0x0001, 44, 10 * SECOND, MINUTE},         {0x0200, 94, MINUTE, 210 * SECOND},
    {0x2000, 42, 5 * MINUTE, 930 * SECOND},    {0x0180, 3, HOUR, 3 * HOUR + 30 * SECOND},
    {0x0100, 2, HOUR, 3 * HOUR + 30 * SECOND},
};

static struct register_table *table; /* of the first breaker */

static struct virtual_bus *start(void)
{
    struct virtual_bus *bus = bus_make(UNITS, 9600, "", "");
    roster_finish(&bus->roster);
    bus->config->devices[0].server_unit = 1;
    roster_init(&bus->roster, bus->config->buses, &bus->timing, &bus->reports, bus->now);
    return bus;
}

static void step(struct virtual_bus *bus)
{
    struct request request;
    struct reply reply;
    usec_t until;
    if (roster_next(&bus->roster, bus->now, &request, &until)) {
        bus_exchange(bus, &request, &reply);
        roster_reply(&bus->roster, &request, &reply);
    } else {
        bus->now = MAX(until, bus->now + 1);
    }
    for (struct report *report; (report = queue_pop(&bus->reports)); report_destroy(report)) {
        if (report->kind != REPORT_REGISTERS)
            continue;
        assert_int_equal(report->device->index, 0);
        free(table);
        table = register_table_copy(report->registers);
    }
}

static enum table_reading read_at(size_t block, usec_t time)
{
    uint16_t values[MAX_READ];
    return register_table_read(table, false, blocks[block].address, blocks[block].count, time,
                               values);
}

TEST(registers_are_fresh_while_polling_goes_on_and_stale_three_intervals_after_it_stops)
{
    struct virtual_bus *bus = start();
    while (bus->now < EPOCH + 70 * SECOND)
        step(bus);
    while (bus->now < EPOCH + 20 * MINUTE) {
        step(bus);
        for (size_t i = 0; i < COUNT_OF(blocks); i++)
            assert_int_equal(read_at(i, bus->now), TABLE_FRESH);
    }
    for (size_t i = 0; i < COUNT_OF(blocks); i++) {
        usec_t stale_by = bus->now + blocks[i].fresh_for;
        assert_int_equal(read_at(i, stale_by - blocks[i].interval - 5 * SECOND), TABLE_FRESH);
        assert_int_equal(read_at(i, stale_by), TABLE_STALE);
    }
    bus_free(bus);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(
            registers_are_fresh_while_polling_goes_on_and_stale_three_intervals_after_it_stops),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
