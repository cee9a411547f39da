/* A device's approved_settings. */
#include <string.h>

#include "base/text.h"
#include "config/load.h"
#include "profile/image.h"

static bool refuse_key(const struct profile *profile, const struct node *key, struct error *error)
{
    AUTO_FREE const char **keys = xcalloc(profile->field_count + 1, sizeof(char *));
    size_t count = 0;
    for (size_t i = 0; i < profile->field_count; i++)
        if (profile->fields[i].section == SECTION_SETTINGS)
            keys[count++] = profile->fields[i].key;
    if (strpbrk(key->text, ":="))
        return node_check_key(key, "approved_settings", keys, error);
    return NODE_FAIL(key, error, "approved_settings: the model %s has no setting \"%.60s\"%s",
                     profile->model, key->text, text_suggest(keys, key->text).text);
}

/* A tool that rewrites YAML may turn a bare off into false. */
static const char *mend_off(const struct field *field, const char *text)
{
    bool has_off = field->off.given;
    for (size_t i = 0; i < field->value_count; i++)
        has_off = has_off || text_equal(field->values[i].name, "off");
    return has_off && strcasecmp(text, "false") == 0 ? "off" : text;
}

/* The frame size is not known yet, so a value may fit either current factor. */
json_t *approved_value(const struct device_config *device, const struct field *field,
                       const char *text, struct error *error)
{
    json_auto_t *written = json_string(mend_off(field, text));
    struct scaling scaling = device->scaling;
    uint16_t code;
    scaling.current_factor = MAX(scaling.current_factor, 1);
    enum encoding encoding = field_encode(field, written, &scaling, &code, error);
    if (encoding == ENCODE_OUT_OF_RANGE && !device->scaling.current_factor) {
        scaling.current_factor = 2;
        encoding = field_encode(field, written, &scaling, &code, error);
    }
    if (encoding != ENCODED)
        return NULL;

    CLEANUP(image_finish) struct image image;
    uint16_t word = field_merge(field, 0, code);
    image_init(&image, device->profile);
    image_store(&image, field->address, &word, 1);
    json_t *value = field_decode(field, &image, &scaling);
    if (!json_is_null(value))
        return value;
    error_format(error, "the device cannot have the value %.40s", text);
    return NULL;
}

bool approved_load(struct device_config *device, const struct node *map, struct error *error)
{
    const struct node *settings = node_get(map, "approved_settings");
    json_auto_t *approved = json_object();
    if (!node_check_map(settings, "approved_settings", NULL, error))
        return false;
    for (size_t i = 0; settings && i < settings->count; i++) {
        const struct node *key = node_key(settings, i), *node = node_value(settings, i);
        const struct field *field = profile_field(device->profile, key->text);
        const char *text;
        if (!field || field->section != SECTION_SETTINGS)
            return refuse_key(device->profile, key, error);
        if (node->kind == NODE_NULL)
            return NODE_FAIL(key, error, "%s needs its approved value", field->key);
        if (!node_to_text(node, field->key, &text, error))
            return false;
        json_t *value = approved_value(device, field, text, error);
        if (!value)
            return node_blame(node, field->key, error);
        json_object_set_new(approved, field->key, value);
    }
    device->approved = json_object_size(approved) > 0 ? json_incref(approved) : NULL;
    return true;
}
