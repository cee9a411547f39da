/* The site's config file, checked and with every default filled in. It never changes once loaded,
 * so threads share it. */
#pragma once

#include "base/address.h"
#include "profile/profile.h"

#define DEFAULT_CONFIG_PATH "/etc/breaker2mqtt/config.yaml"

enum {
    MAX_BUSES = 64,
    MAX_DEVICES_ON_BUS = 247,
    RS485_UNIT_LOADS = 32,
    MAX_SERVER_CLIENTS = 64,
    MOST_FAULT_CURRENT = 200000,
    NOT_SERVED = 0,
};

enum transport {
    TRANSPORT_SERIAL,
    TRANSPORT_TCP,
    TRANSPORT_RTU_OVER_TCP
};
enum parity {
    PARITY_NONE,
    PARITY_ODD,
    PARITY_EVEN
};
enum rs485 {
    RS485_OFF,
    RS485_RTS_HIGH,
    RS485_RTS_LOW
};

extern const char *const parity_names[];

struct serial_format {
    int baud;
    enum parity parity;
    int stop_bits;
};

struct endpoint {
    char host[256];
    int port;
};

struct line_config {
    const char *port; /* as the user wrote it */
    enum transport transport;
    struct endpoint gateway;
    struct serial_format format;
    usec_t timeout; /* from the end of a request to the start of its reply */
    usec_t request_gap;
    bool local_echo;
    enum rs485 rs485;
};

struct device_config {
    const char *name;
    const struct profile *profile;
    const struct bus_config *bus;
    size_t index; /* in config->devices */
    int address;
    int server_unit; /* NOT_SERVED if modbus_server is off, or leaves it out */
    usec_t interval, status_interval, log_interval, settings_interval;
    bool high_priority;
    unsigned allow, arm; /* sets of PERMITS() */
    struct scaling scaling;
    decimal_t overload_at, overload_cleared_at; /* percent */
    const struct device_config *fed_by;         /* or NULL */
    int fault_current;                          /* the most that can flow, in amperes; or 0 */
    json_t *approved; /* setting to value, as published; or NULL. Only for the main thread */
};

struct bus_config {
    struct line_config line;
    struct device_config *devices; /* a stretch of config->devices */
    size_t device_count;
};

enum mqtt_version {
    MQTT_AUTO,
    MQTT_5,
    MQTT_3_1_1
};

/* Strings that were not given are NULL. */
struct mqtt_config {
    const char *url; /* complete, and free of secrets */
    struct endpoint broker;
    bool tls;
    const char *base_topic, *client_id;
    const char *username, *password, *password_file;
    const char *password_doubt; /* static: how YAML may have misread it, to follow "the password" */
    const char *ca_file, *cert_file, *key_file;
    const char *alpn;
    enum mqtt_version version;
};

struct sparkplug_config {
    bool enabled;
    const char *group, *node;
    const char *primary_host; /* or NULL */
    const char *client_id;
};

struct server_config {
    bool enabled;
    struct endpoint listen;
    struct network clients[MAX_SERVER_CLIENTS]; /* with none, loopback alone is admitted */
    size_t client_count;
};

struct config {
    const char *path;
    struct mqtt_config mqtt;
    struct {
        bool discovery;
        const char *prefix;
    } homeassistant;
    struct {
        bool enabled;
        struct endpoint listen;
    } http;
    struct {
        bool enabled;
        usec_t period, keep;
    } history;
    struct sparkplug_config sparkplug;
    struct server_config modbus_server;
    const char *state_dir;

    struct bus_config *buses;
    size_t bus_count;
    struct device_config *devices;
    size_t device_count;
    struct profile **profiles;
    size_t profile_count;
    const char **warnings; /* "FILE:LINE: cause" of what works but is probably not meant */
    size_t warning_count;

    json_t *names;              /* a device's name to its index */
    struct documents documents; /* owns the strings */
};

/* NULL, with an error of the form "FILE:LINE: cause", if the config is bad. Opens no port. */
struct config *config_load(const char *path, struct error *error);

/* The same from memory; `path` stands for the file. */
struct config *config_parse(const char *path, const char *text, size_t length, struct error *error);
void config_destroy(struct config *config);

/* NULL if there is none. */
const struct device_config *config_device(const struct config *config, const char *name);

/* The nearest breaker that carries this breaker's current too: fed_by leads through meters, but not
 * through a regulator. NULL if there is none. */
const struct device_config *device_next_breaker(const struct device_config *device);

/* The one to compare it with: the nearest that shows its settings, or else the nearest. */
const struct device_config *device_upstream(const struct device_config *device);

/* The value that `text` stands for in approved_settings, as a new one. NULL if it is not valid. */
json_t *approved_value(const struct device_config *device, const struct field *field,
                       const char *text, struct error *error);

/* The defaults for `port`: a path, tcp://HOST:PORT or rtu+tcp://HOST:PORT. Keeps the pointer. */
bool line_config_init(struct line_config *line, const char *port, struct error *error);

/* The defaults for a device of this profile. */
void device_config_init(struct device_config *device, const struct profile *profile);

bool endpoint_equal(const struct endpoint *a, const struct endpoint *b);

/* HOST:PORT or [IPv6]:PORT */
struct phrase endpoint_format(const struct endpoint *endpoint);

bool server_admits(const struct server_config *server, const struct in6_addr *address);

/* Sets `password` to a copy of the broker's password, from its file if need be, or to NULL. */
bool mqtt_config_password(const struct mqtt_config *mqtt, char **password, struct error *error);
