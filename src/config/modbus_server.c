/* The section `modbus_server`, and each device's `server_unit`. */
#include <string.h>

#include "config/load.h"

enum {
    MODBUS_PORT = 502,
    LAST_UNIT = 247,
};

static bool is_off(const struct node *node)
{
    return node && node->kind == NODE_SCALAR &&
           text_find(NAMES("false", "no", "off"), node->text) >= 0;
}

static bool load_clients(struct config *config, const struct node *list, struct error *error)
{
    struct server_config *server = &config->modbus_server;
    if (!list)
        return true;
    if (node_item_count(list) == 0)
        return NODE_FAIL(list, error, "clients is empty, so no system could connect");
    if (node_item_count(list) > MAX_SERVER_CLIENTS)
        return NODE_FAIL(list, error,
                         "clients is over the limit of %d entries; write networks, such as "
                         "10.0.5.0/24",
                         MAX_SERVER_CLIENTS);
    for (size_t i = 0; i < node_item_count(list); i++) {
        const struct node *item = node_item(list, i);
        struct network *network = &server->clients[server->client_count++];
        const char *text;
        if (!node_to_text(item, "each of clients", &text, error))
            return false;
        if (!network_parse(text, network, error))
            return node_blame(item, "clients", error);
        if (!address_is_any(&network->address))
            continue;
        if (!strchr(text, '/'))
            return NODE_FAIL(item, error, "clients: no machine has the address %s; for all, add /0",
                             text);
        config_warn(config, item, "clients: %s lets anyone who reaches the port read", text);
    }
    return true;
}

static bool share_a_port(const struct endpoint *a, const struct endpoint *b)
{
    struct in6_addr one, other;
    return a->port == b->port && endpoint_address(a, &one) && endpoint_address(b, &other) &&
           (IN6_ARE_ADDR_EQUAL(&one, &other) || address_is_any(&one) || address_is_any(&other));
}

bool server_load(struct config *config, const struct node *root, struct error *error)
{
    const struct node *key = node_find_key(root, "modbus_server");
    const struct node *map = node_get(root, "modbus_server");
    struct server_config *server = &config->modbus_server;
    struct in6_addr address;
    if (!key || is_off(map))
        return true;
    if (!map || map->kind == NODE_SCALAR)
        return NODE_FAIL(key, error,
                         "modbus_server needs a line below it, such as \"listen: 127.0.0.1:5020\"");
    if (!node_check_map(map, "modbus_server", NAMES("listen", "clients"), error) ||
        !node_require(map, "modbus_server", NAMES("listen"), error) ||
        !read_listen(map, MODBUS_PORT, &server->listen, error) ||
        !load_clients(config, node_get(map, "clients"), error))
        return false;
    server->enabled = true;
    if (config->http.enabled && share_a_port(&server->listen, &config->http.listen))
        return NODE_FAIL(node_at(map, "listen"), error, "listen: http already has port %d",
                         server->listen.port);
    return server->client_count > 0 ||
           (endpoint_address(&server->listen, &address) && address_is_loopback(&address)) ||
           NODE_FAIL(node_at(map, "listen"), error,
                     "other machines can reach %s, so modbus_server needs \"clients\": those that "
                     "may read, such as [192.168.1.20]",
                     server->listen.host);
}

bool server_unit_load(const struct config *config, struct device_config *device,
                      const struct node *map, const struct node *place, struct error *error)
{
    const struct node *given = node_get(map, "server_unit");
    int unit = device->address;
    if (is_off(given))
        return true;
    if (!read_integer(map, "server_unit", 1, LAST_UNIT, &unit, error))
        return false;
    if (!config->modbus_server.enabled)
        return true;
    for (const struct device_config *twin = config->devices; twin < device; twin++)
        if (twin->server_unit == unit)
            return NODE_FAIL(place, error,
                             "duplicate unit id %d on modbus_server: \"%s\" already has it; give "
                             "\"%s\" a server_unit of its own",
                             unit, twin->name, device->name);
    device->server_unit = unit;
    return true;
}

bool server_admits(const struct server_config *server, const struct in6_addr *address)
{
    for (size_t i = 0; i < server->client_count; i++)
        if (network_holds(&server->clients[i], address))
            return true;
    return server->client_count == 0 && address_is_loopback(address);
}
