/* The input is what a client sends to the Modbus server, where an NA8 has unit id 3. Each of its
 * registers holds its own address. */
#include <string.h>
#include <sys/socket.h>

#include "fuzz.h"
#include "outputs/modbus_server/answer.h"

static struct device_config breaker = {.server_unit = 3};
static struct device_view device = {.availability = AVAILABILITY_ONLINE};
static const struct config config = {.devices = &breaker, .device_count = 1};
static const struct view view = {.config = &config, .devices = &device, .buses_alive = true};
static modbus_t *modbus;
static int sockets[2];

static void set_up(void)
{
    device.registers = register_table_create(fuzz_builtin("na8"));
    for (size_t i = 0; i < device.registers->count; i++) {
        device.registers->entries[i].value = device.registers->entries[i].address;
        device.registers->entries[i].stale_at = NEVER;
    }
    int failed = socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, sockets);
    modbus = modbus_new_tcp(NULL, 0);
    assert(!failed && modbus);
    modbus_set_socket(modbus, sockets[0]);
}

static unsigned word(const uint8_t *bytes)
{
    return (unsigned)bytes[0] << 8 | bytes[1];
}

static void check_reply(const struct query *query)
{
    const uint8_t *asked = query->bytes;
    uint8_t reply[2 * MODBUS_TCP_MAX_ADU_LENGTH];
    bool sent = answer_send(modbus, query, &view, 0);
    ssize_t length = recv(sockets[1], reply, sizeof reply, 0);
    assert(sent && length >= 9 && word(&reply[4]) == (size_t)length - 6);
    assert(memcmp(reply, asked, 4) == 0 && reply[6] == asked[6] && (reply[7] & 0x7F) == asked[7]);
    if (reply[7] & 0x80) {
        assert(length == 9 && (reply[8] == 1) == (asked[7] != 3 && asked[7] != 4));
        return;
    }
    unsigned address = word(&asked[8]), count = word(&asked[10]);
    assert(asked[6] == 3 && asked[7] == 3 && reply[8] == 2 * count && length == 9 + reply[8]);
    for (unsigned i = 0; i < count; i++) {
        bool listed = profile_slot(fuzz_builtin("na8"), (uint16_t)(address + i)) >= 0;
        assert(word(&reply[9 + 2 * i]) == (listed ? address + i : 0));
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct query query = {0};
    size_t longest_piece = 1 + size % 13;
    if (!modbus)
        set_up();
    while (size > 0 && !query_is_malformed(&query)) {
        size_t piece = MIN(MIN(query_missing(&query), longest_piece), size);
        assert(piece > 0 && query.length + query_missing(&query) <= sizeof query.bytes);
        memcpy(&query.bytes[query.length], data, piece);
        query.length += piece;
        data += piece;
        size -= piece;
        if (!query_is_malformed(&query) && query_missing(&query) == 0) {
            assert(query.length == 6 + word(&query.bytes[4]));
            check_reply(&query);
            query.length = 0;
        }
    }
    return 0;
}
