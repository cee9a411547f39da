/* The input is a config file. It can name any path, so the linker swaps the functions that look at
 * files for the ones here, and no real file is touched. */
#include "config/config.h"

#include <errno.h>
#include <string.h>

#include "base/file.h"
#include "base/text.h"
#include "fuzz.h"

typeof(file_read) __wrap_file_read;
typeof(file_exists) __wrap_file_exists;
typeof(file_identical) __wrap_file_identical;

bool __wrap_file_exists(const char *path)
{
    errno = ENOENT;
    return strstr(path, "mine");
}

char *__wrap_file_read(const char *path, size_t limit, size_t *length, struct error *error)
{
    static const char text[] = "kind: regulator\n"
                               "status: {running: {address: 0}, fault_code: {address: 1}}\n";
    (void)limit;
    *length = strlen(text);
    error_format(error, "cannot be read");
    return __wrap_file_exists(path) ? xstrdup(text) : NULL;
}

bool __wrap_file_identical(const char *a, const char *b)
{
    return text_equal(a, b);
}

static void check_device(const struct config *config, const struct device_config *device)
{
    assert(config_device(config, device->name) == device);
    assert(*device->name && text_is_printable(device->name) && !strpbrk(device->name, "/+#"));
    assert(device->address >= 1 && device->address <= 247);
    assert(device->interval > 0 && device->status_interval > 0 && device->log_interval > 0);
    for (const struct device_config *other = device->bus->devices; other < device; other++)
        assert(other->address != device->address);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct error error;
    struct config *config = config_parse("site/config.yaml", (const char *)data, size, &error);
    if (!config) {
        fuzz_check_located(error.message);
        return 0;
    }
    const struct mqtt_config *mqtt = &config->mqtt;
    assert(text_is_printable(mqtt->base_topic) && !strpbrk(mqtt->base_topic, "+#"));
    assert(text_is_printable(mqtt->url) && !strchr(mqtt->url, '@'));
    assert(config->device_count >= config->bus_count && config->bus_count > 0);
    for (size_t i = 0; i < config->device_count; i++)
        check_device(config, &config->devices[i]);

    AUTO_FREE char *password = NULL;
    if (mqtt_config_password(mqtt, &password, &error))
        assert(!password || mqtt->username);
    config_destroy(config);
    return 0;
}
