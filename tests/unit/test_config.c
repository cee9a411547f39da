/* However a config is spelt or saved, it means the same. Errors are in test_config_errors.py. */
#include "config/config.h"

#include <iconv.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "unit.h"

static const char clean[] = "mqtt:\n"
                            "  url: mqtt://broker:1883\n"
                            "  base_topic: site/цех\n"
                            "  version: 3.1.1\n"
                            "homeassistant:\n"
                            "  discovery: true\n"
                            "http:\n"
                            "  listen: 127.0.0.1:9717\n"
                            "buses:\n"
                            "  - port: /nowhere/tty\n"
                            "    baud: 14400\n"
                            "    parity: even\n"
                            "    stop_bits: 2\n"
                            "    timeout: 300ms\n"
                            "    local_echo: true\n"
                            "    rs485: true\n"
                            "    devices:\n"
                            "      - name: 上级 Ввод ⚡\n"
                            "        model: na8\n"
                            "        address: 8\n"
                            "        interval: 90s\n"
                            "        priority: high\n"
                            "        overload_at: 80\n"
                            "        allow: [open, close]\n"
                            "        arm: [close]\n";

static struct config *parse(const char *text, size_t length)
{
    struct error error;
    struct config *config = config_parse("/nowhere/config.yaml", text, length, &error);
    if (!config)
        fail_msg("%s", error.message);
    return config;
}

static void check_device(const struct device_config *device)
{
    assert_string_equal(device->name, "上级 Ввод ⚡");
    assert_string_equal(device->profile->model, "na8");
    assert_int_equal(device->address, 8);
    assert_int_equal(device->interval, 90000000);
    assert_true(device->high_priority);
    assert_int_equal(device->overload_at, 80000000);
    assert_int_equal(device->overload_cleared_at, 72000000);
    assert_int_equal(device->allow, PERMITS(PERMIT_OPEN) | PERMITS(PERMIT_CLOSE));
    assert_int_equal(device->arm, PERMITS(PERMIT_CLOSE));
}

static void check_means_the_same(const char *text, size_t length)
{
    struct config *config = parse(text, length);
    const struct line_config *line = &config->buses[0].line;
    assert_string_equal(config->mqtt.url, "mqtt://broker:1883");
    assert_string_equal(config->mqtt.base_topic, "site/цех");
    assert_int_equal(config->mqtt.version, MQTT_3_1_1);
    assert_true(config->homeassistant.discovery && config->http.enabled);
    assert_string_equal(config->http.listen.host, "127.0.0.1");
    assert_int_equal(config->http.listen.port, 9717);
    assert_string_equal(line->port, "/nowhere/tty");
    assert_int_equal(line->format.baud, 14400);
    assert_int_equal(line->format.parity, PARITY_EVEN);
    assert_int_equal(line->format.stop_bits, 2);
    assert_int_equal(line->timeout, 300000);
    assert_true(line->local_echo && line->rs485 == RS485_RTS_HIGH);
    assert_int_equal(config->device_count, 1);
    assert_int_equal(config->warning_count, 0);
    check_device(config->devices);
    config_destroy(config);
}

/* `text` with each `old`, of which there must be one at least, replaced. */
static char *replace(const char *text, const char *old, const char *new)
{
    const char *at = strstr(text, old);
    assert_non_null(at);
    const char *after = at + strlen(old);
    AUTO_FREE char *rest = strstr(after, old) ? replace(after, old, new) : xstrdup(after);
    return xasprintf("%.*s%s%s", (int)(at - text), text, new, rest);
}

TEST(spellings)
{
    static const char *const changes[][2] = {
        {"mqtt:\n", "---\nmqtt:\n"},
        {"\n", "\r\n"},
        {"\n", "\r"},
        {"\n", "  \n\n"},
        {"\n", "\t# note\n"},
        {": ", ":\t"},
        {"[close]\n", "[close]"},
        {"[close]\n", "[close]\n...\n---\n"},
        {"mqtt://broker:1883", "MQTT://broker/"},
        {"mqtt://broker:1883", "' tcp://broker:1883 '"},
        {"цех", "цех/"},
        {"3.1.1", "311"},
        {"3.1.1", "\"V3.1.1\""},
        {"true", "TRUE"},
        {"true", "Yes"},
        {"true", "'on'"},
        {"true", "1"},
        {"\n  discovery: true", ""},
        {"\n  discovery: true", " on"},
        {"127.0.0.1:9717", "9717"},
        {"127.0.0.1:9717", "127.0.0.1"},
        {"14400", "\"14400\""},
        {"14400", "14400.0"},
        {"even", "EVEN"},
        {"even", "E"},
        {"300ms", "0.3s"},
        {"300ms", "0.3"},
        {"300ms", "300 MS"},
        {"na8", "NA8"},
        {"address: 8", "address: 08"},
        {"address: 8", "address: 0x08"},
        {"address: 8", "address: '0X08'"},
        {"address: 8", "address: +8"},
        {"address: 8", "address: !!int 8"},
        {"90s", "90 s"},
        {"90s", "90\xC2\xA0s"},
        {"90s", "90"},
        {"90s", "1.5min"},
        {"90s", "1m30s"},
        {"90s", "\"1 minute 30 seconds\""},
        {"high", "High"},
        {"at: 80", "at: 80 %"},
        {"[open, close]", "[CLOSE, Open, open,]"},
        {"[open, close]", "open, close"},
        {"[open, close]", "open close"},
        {"[open, close]", "\n          - open\n          - close"},
        {"[close]", "close"},
        {"[open, close]\n        arm: [close]", "[open, &c close]\n        arm: [*c]"},
        {"        priority: high\n", "        <<: {priority: high, address: 9}\n"},
        {"      - name", "        name"},
    };
    check_means_the_same(clean, strlen(clean));
    for (size_t i = 0; i < COUNT_OF(changes); i++) {
        AUTO_FREE char *text = replace(clean, changes[i][0], changes[i][1]);
        print_message("with \"%s\"\n", changes[i][1]);
        check_means_the_same(text, strlen(text));
    }
}

TEST(encodings)
{
    static const char *const encodings[] = {"UTF-8", "UTF-16LE", "UTF-16BE"};
    AUTO_FREE char *windows = replace(clean, "\n", "\r\n");
    for (size_t i = 0; i < 2 * COUNT_OF(encodings); i++) {
        AUTO_FREE char *text = xasprintf("%s%s", i % 2 ? "\xEF\xBB\xBF" : "", windows);
        char encoded[2048], *from = text, *to = encoded;
        size_t left = strlen(text), room = sizeof encoded;
        iconv_t converter = iconv_open(encodings[i / 2], "UTF-8");
        assert_int_equal(iconv(converter, &from, &left, &to, &room), 0);
        iconv_close(converter);
        check_means_the_same(encoded, sizeof encoded - room);
    }
}

TEST(anchors_under_a_key_of_their_own)
{
    static const char *const heads[] = {
        "x-unused: &u {a: 1}\nx-main: &main {model: na8, address: 1}\n",
        "defaults: &main {model: na8}\n",
        "templates:\n  base: &base {model: na8}\n  main: &main {<<: [*base], interval: 1s}\n",
    };
    AUTO_FREE char *body = replace(clean, "model: na8", "<<: *main");
    for (size_t i = 0; i < COUNT_OF(heads); i++) {
        AUTO_FREE char *text = xasprintf("%s%s", heads[i], body);
        check_means_the_same(text, strlen(text));
    }
}

TEST(defaults)
{
    static const char text[] = "mqtt: {url: 'mqtts://[::1]'}\n"
                               "buses:\n"
                               "  - {port: /nowhere/tty, devices: [{name: a, model: na1}]}\n"
                               "  - {port: 'tcp://gateway', devices: [{name: b, model: scr}]}\n";
    unsetenv("STATE_DIRECTORY");
    struct config *config = parse(text, strlen(text));
    const struct line_config *serial = &config->buses[0].line;
    const struct device_config *a = config_device(config, "a");
    assert_string_equal(config->mqtt.url, "mqtts://[::1]:8883");
    assert_string_equal(config->mqtt.base_topic, "breaker2mqtt");
    assert_string_equal(config->state_dir, "/var/lib/breaker2mqtt");
    assert_false(config->homeassistant.discovery || config->http.enabled);
    assert_true(serial->format.baud == 9600 && serial->format.parity == PARITY_NONE &&
                serial->format.stop_bits == 2);
    assert_int_equal(config->buses[1].line.gateway.port, 502);
    assert_true(a->address == 3 && config_device(config, "b")->address == 1);
    assert_true(a->interval == 10 * SECOND && a->status_interval == 250 * MSEC);
    assert_true(a->log_interval == 60 * SECOND && a->settings_interval == 300 * SECOND);
    assert_true(a->allow == 0 && a->arm == 0 && !a->high_priority);
    config_destroy(config);

    setenv("STATE_DIRECTORY", "/nowhere/one:/nowhere/two", 1);
    config = parse(text, strlen(text));
    assert_string_equal(config->state_dir, "/nowhere/one");
    config_destroy(config);
}

TEST(words_that_yaml_would_convert_stay_text)
{
    static const char text[] =
        "mqtt: {url: 'ws://h', username: 007, password: ' 0x10 '}\n"
        "buses: {port: /nowhere/tty, devices: {name: No, model: na1, address: 010}}\n";
    struct config *config = parse(text, strlen(text));
    assert_string_equal(config->mqtt.username, "007");
    assert_string_equal(config->mqtt.password, " 0x10 ");
    assert_string_equal(config->devices->name, "No");
    assert_int_equal(config->devices->address, 10);
    config_destroy(config);
}

TEST(a_regulator_drops_the_permissions_of_breakers)
{
    static const char text[] =
        "mqtt: {url: 'ws://h'}\n"
        "buses: {port: /nowhere/tty, devices: {name: r, model: scr, allow: [close, stop]}}\n";
    struct config *config = parse(text, strlen(text));
    assert_int_equal(config->devices->allow, PERMITS(PERMIT_STOP));
    assert_int_equal(config->warning_count, 1);
    config_destroy(config);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(spellings),
        cmocka_unit_test(encodings),
        cmocka_unit_test(anchors_under_a_key_of_their_own),
        cmocka_unit_test(defaults),
        cmocka_unit_test(words_that_yaml_would_convert_stay_text),
        cmocka_unit_test(a_regulator_drops_the_permissions_of_breakers),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
