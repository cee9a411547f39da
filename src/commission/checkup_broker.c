/* The broker: whether it lets the gateway in, and what it limits. Nothing here publishes. */
#include <errno.h>
#include <inttypes.h>
#include <unistd.h>

#include "base/text.h"
#include "commission/checkup.h"
#include "outputs/broker/topics.h"
#include "outputs/sparkplug/primary_host.h"

#define BROKER_DEADLINE (30 * SECOND)
#define SLOW_FAILURE (6 * SECOND)
#define STATE_PATIENCE (2 * SECOND)

enum {
    BROKER_TRIES = 3, /* what the client needs to try lower terms */
    OTHER_PACKET = 8192,
    LARGE_PACKET = 65536
};

struct visit {
    bool version_5;
    unsigned tries_left;
    usec_t tried_at;
    struct error why;
    json_t *troubles;
    size_t packet_limit;
    const char *state_topic; /* NULL without a primary host */
    const char *host_flaw;   /* why Sparkplug would wait for it, or NULL */
    bool has_state;
};

static void on_up(void *context, bool version_5)
{
    ((struct visit *)context)->version_5 = version_5;
}

static void on_down(void *context, const char *why)
{
    struct visit *visit = context;
    /* A time-out is not worth another try. */
    visit->tries_left = clock_now() - visit->tried_at < SLOW_FAILURE ? visit->tries_left - 1 : 0;
    visit->tried_at = clock_now();
    error_format(&visit->why, "%s", why);
}

static void on_trouble(void *context, const char *what)
{
    json_array_append_new(((struct visit *)context)->troubles, json_string(what));
}

static void on_message(void *context, const struct mqtt_message *message)
{
    struct visit *visit = context;
    struct primary_host host = {0};
    if (!text_equal(message->topic, visit->state_topic))
        return;
    visit->has_state = true;
    visit->host_flaw = primary_host_take(&host, message) ?: host.online ? NULL : "it is offline";
}

/* Runs the client until it is up and has all its answers, or there is no hope of that. */
static void await_answers(struct mqtt *mqtt, const struct visit *visit, usec_t start)
{
    for (usec_t now = clock_now(); now < start + BROKER_DEADLINE; now = clock_now()) {
        mqtt_run(mqtt, now);
        if (visit->tries_left == 0 || (mqtt_is_up(mqtt) && mqtt_is_settled(mqtt)))
            return;
        clock_wait_readable(mqtt_fd(mqtt), MIN(mqtt_due(mqtt), start + BROKER_DEADLINE));
    }
}

static void ask_for_sparkplug(struct mqtt *mqtt, const struct sparkplug_config *config,
                              const struct visit *visit)
{
    AUTO_FREE char *commands = xasprintf("spBv1.0/%s/NCMD/%s", config->group, config->node);
    if (visit->state_topic)
        mqtt_subscribe(mqtt, visit->state_topic);
    mqtt_subscribe(mqtt, commands);
}

/* A retained message may come a little after the answer to its subscription. */
static void await_state(struct mqtt *mqtt, const struct visit *visit)
{
    usec_t deadline = clock_now() + STATE_PATIENCE;
    while (visit->state_topic && !visit->has_state && mqtt_is_up(mqtt) && clock_now() < deadline) {
        clock_wait_readable(mqtt_fd(mqtt), MIN(mqtt_due(mqtt), deadline));
        mqtt_run(mqtt, clock_now());
    }
}

/* With a client id of its own and not the daemon's will, so that a running daemon stays online. */
static bool visit_broker(const struct config *config, struct visit *visit)
{
    static const struct mqtt_handlers handlers = {
        .up = on_up, .down = on_down, .trouble = on_trouble, .message = on_message};
    struct mqtt_config own = config->mqtt;
    AUTO_FREE char *id = xasprintf("b2mdoctor%08" PRIx32, (uint32_t)clock_wall());
    own.client_id = id;
    struct mqtt *mqtt = mqtt_create(&own, NULL, &handlers, visit);
    usec_t start = visit->tried_at = clock_now();
    visit->tries_left = BROKER_TRIES;
    await_answers(mqtt, visit, start);
    if (mqtt_is_up(mqtt)) {
        visit->packet_limit = mqtt_packet_limit(mqtt);
        visit->tries_left = 1;
        topics_subscribe(mqtt, config);
        if (config->sparkplug.enabled)
            ask_for_sparkplug(mqtt, &config->sparkplug, visit);
        await_answers(mqtt, visit, start);
        await_state(mqtt, visit);
        if (!mqtt_is_up(mqtt))
            error_format(&visit->why, "it lets us in, but hangs up on a subscription to the "
                                      "command topics: check its ACL");
    }
    bool up = mqtt_is_up(mqtt);
    mqtt_destroy(mqtt);
    return up;
}

/* The first of the connection's files that this user may not read, or NULL. */
static const char *forbidden_file(const struct mqtt_config *config)
{
    const char *const paths[] = {config->password_file, config->ca_file, config->cert_file,
                                 config->key_file};
    for (size_t i = 0; i < COUNT_OF(paths); i++)
        if (paths[i] && access(paths[i], R_OK) < 0 && errno == EACCES)
            return paths[i];
    return NULL;
}

static void report_limits(struct checkup *checkup, const struct visit *visit)
{
    const struct config *config = checkup->config;
    const char *large = config->homeassistant.discovery ? ", such as Home Assistant's discovery,"
                        : config->sparkplug.enabled     ? ", such as Sparkplug's births,"
                                                        : NULL;
    size_t needed = large ? LARGE_PACKET : OTHER_PACKET;
    for (size_t i = 0; i < json_array_size(visit->troubles); i++) {
        checkup_say(checkup, GRADE_WARNING, "%s",
                    json_string_value(json_array_get(visit->troubles, i)));
        checkup_remedy("The rest works. To lift this, change the broker's config.");
    }
    if (visit->packet_limit < needed) {
        checkup_say(checkup, GRADE_WARNING,
                    "it takes no packet over %zu bytes, so larger messages%s are left out",
                    visit->packet_limit, large ?: "");
        checkup_remedy("Raise its limit to %zu. In Mosquitto that is max_packet_size.", needed);
    }
}

static void report_primary_host(struct checkup *checkup, const struct visit *visit)
{
    if (!visit->host_flaw) {
        checkup_say(checkup, GRADE_OK, "Sparkplug's primary host is online");
        return;
    }
    checkup_say(checkup, GRADE_WARNING, "Sparkplug will wait for its primary host on %s: %s",
                visit->state_topic, visit->host_flaw);
    checkup_remedy("Start the host. Check that primary_host is its id, and that the ACL lets the "
                   "gateway read this topic.");
}

void checkup_broker(struct checkup *checkup)
{
    const struct mqtt_config *config = &checkup->config->mqtt;
    const char *forbidden = forbidden_file(config);
    json_auto_t *troubles = json_array();
    AUTO_FREE char *state_topic = primary_host_topic(&checkup->config->sparkplug);
    struct visit visit = {.troubles = troubles,
                          .packet_limit = SIZE_MAX,
                          .why = {"no answer in time"},
                          .state_topic = state_topic,
                          .host_flaw = "there is no state"};
    checkup_heading("Broker %s", config->url);
    bool connected = !forbidden && visit_broker(checkup->config, &visit);
    if (forbidden) {
        checkup_say(checkup, GRADE_FAILED, "this user may not read %s", forbidden);
        checkup_remedy("If the service gets it by LoadCredential, that is as it should be: run "
                       "doctor as root to test the broker. Otherwise give it the group "
                       "breaker2mqtt and the mode 640.");
    } else if (!connected) {
        checkup_say(checkup, GRADE_FAILED, "%s", visit.why.message);
        checkup_remedy("Correct the config's mqtt section, or the broker, whose own log may say "
                       "more. Mosquitto admits other machines only once it has a \"listener\".");
    } else if (!visit.version_5 && config->version == MQTT_AUTO) {
        checkup_say(checkup, GRADE_WARNING,
                    "it speaks only MQTT 3.1.1, where a retained command can pass for a fresh one");
        checkup_remedy("Upgrade the broker, or list close under \"arm\".");
    } else {
        checkup_say(checkup, GRADE_OK, "connected with MQTT %s", visit.version_5 ? "5" : "3.1.1");
    }
    report_limits(checkup, &visit);
    if (connected && state_topic)
        report_primary_host(checkup, &visit);
}
