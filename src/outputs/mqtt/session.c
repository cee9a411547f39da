/* With diagnosis.c, the only Paho caller. */
#include "outputs/mqtt/session.h"

#include <MQTTAsync.h>
#include <limits.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/select.h>
#include <unistd.h>

#include "outputs/mqtt/diagnosis.h"

enum {
    KEEPALIVE_SECONDS = 15,
    CONNECT_SECONDS = 8,
    UNACKNOWLEDGED_MSEC = 15000,
    MOST_UNREAD = 20000
};

struct session {
    MQTTAsync client;
    struct session_terms terms;
    unsigned number;
    struct mqtt_config config; /* a reload frees its strings: they are for connecting only */
    struct queue *news;
    atomic_int socket; /* Paho's, or -1 */
};

static void tell(struct session *session, struct session_news news)
{
    struct session_news *copy = xcalloc(1, sizeof *copy);
    *copy = news;
    copy->session = session->number;
    copy->time = clock_now();
    queue_push(session->news, &copy->item);
}

void session_news_destroy(struct session_news *news)
{
    free(news->text);
    free(news->payload);
    free(news);
}

struct mqtt_message session_news_message(const struct session_news *news)
{
    return (struct mqtt_message){.topic = news->text,
                                 .payload = news->payload,
                                 .length = news->length,
                                 .retained = news->retained,
                                 .received = news->time};
}

static bool leads_to_broker(const struct session *session, int fd, struct sockaddr_in6 *peer)
{
    socklen_t size = sizeof *peer;
    *peer = (struct sockaddr_in6){0};
    return getpeername(fd, (struct sockaddr *)peer, &size) == 0 &&
           (peer->sin6_family == AF_INET || peer->sin6_family == AF_INET6) &&
           ntohs(peer->sin6_port) == session->config.broker.port;
}

/* That of another session has been given our time-out. */
static bool is_taken(int fd)
{
    int timeout = 0;
    socklen_t size = sizeof timeout;
    getsockopt(fd, IPPROTO_TCP, TCP_USER_TIMEOUT, &timeout, &size);
    return timeout == UNACKNOWLEDGED_MSEC;
}

/* Paho does not show its socket. Should this find a Modbus gateway on the same port number instead,
 * at worst that has to connect again. */
static int find_socket(const struct session *session)
{
    struct sockaddr_in6 peer;
    int known = atomic_load(&session->socket);
    if (known >= 0)
        return leads_to_broker(session, known, &peer) ? known : -1;
    for (int fd = STDERR_FILENO + 1; fd < FD_SETSIZE; fd++)
        if (leads_to_broker(session, fd, &peer) && !is_taken(fd))
            return fd;
    return -1;
}

char *session_peer(const struct session *session)
{
    struct sockaddr_in6 peer;
    char digits[NI_MAXHOST];
    bool known = leads_to_broker(session, atomic_load(&session->socket), &peer) &&
                 getnameinfo((struct sockaddr *)&peer, sizeof peer, digits, sizeof digits, NULL, 0,
                             NI_NUMERICHOST) == 0;
    return known ? xstrdup(digits) : NULL;
}

static void set_tcp_option(struct session *session, int option, int value)
{
    setsockopt(atomic_load(&session->socket), IPPROTO_TCP, option, &value, sizeof value);
}

/* Until we acknowledge what it sent, a broker without TCP_NODELAY holds back the next command. */
static void heard(struct session *session)
{
    set_tcp_option(session, TCP_QUICKACK, 1);
}

static uint32_t property(MQTTProperties *properties, enum MQTTPropertyCodes code, uint32_t absent)
{
    return properties && MQTTProperties_hasProperty(properties, code)
               ? (uint32_t)MQTTProperties_getNumericValue(properties, code)
               : absent;
}

static struct session_limits read_limits(const struct session_terms *terms, MQTTProperties *told)
{
    uint32_t keep_alive = property(told, MQTTPROPERTY_CODE_SERVER_KEEP_ALIVE, 0);
    return (struct session_limits){
        .version_5 = terms->version_5,
        .retain = terms->retain && property(told, MQTTPROPERTY_CODE_RETAIN_AVAILABLE, 1),
        .qos_1 = terms->qos_1 && property(told, MQTTPROPERTY_CODE_MAXIMUM_QOS, 1),
        .packet_size = property(told, MQTTPROPERTY_CODE_MAXIMUM_PACKET_SIZE, 0),
        .receive_maximum = property(told, MQTTPROPERTY_CODE_RECEIVE_MAXIMUM, UINT16_MAX),
        .keep_alive = keep_alive && keep_alive < KEEPALIVE_SECONDS ? keep_alive * SECOND : NEVER};
}

static void on_connected(struct session *session, int token, MQTTProperties *properties)
{
    (void)token;
    atomic_store(&session->socket, find_socket(session));
    set_tcp_option(session, TCP_NODELAY, 1); /* or a trip's event waits 40 ms */
    set_tcp_option(session, TCP_USER_TIMEOUT, UNACKNOWLEDGED_MSEC);
    tell(session, (struct session_news){.event = SESSION_UP,
                                        .limits = read_limits(&session->terms, properties)});
}

static void on_not_connected(struct session *session, int token, int code, const char *message)
{
    struct session_news news = {.event = SESSION_DOWN};
    (void)token;
    diagnosis_explain(&session->config, code, message, &news);
    tell(session, news);
}

static void on_accepted(struct session *session, int token, MQTTProperties *properties)
{
    (void)properties;
    heard(session);
    tell(session, (struct session_news){.event = SESSION_ANSWERED, .id = token});
}

/* Lower codes are Paho's own, for a connection that is ending. */
static void on_refused(struct session *session, int token, int code, const char *message)
{
    (void)message;
    heard(session);
    if (code >= MQTTREASONCODE_UNSPECIFIED_ERROR)
        tell(session, (struct session_news){.event = SESSION_ANSWERED, .id = token, .code = code});
}

/* Paho has one pair of callback types for each MQTT version. This defines NAME_options, which sets
 * the pair of the session's version in any of Paho's option structs. */
#define CALLBACKS(name, options_type, success, failure)                                            \
    static void name##_success(void *session, MQTTAsync_successData *data)                         \
    {                                                                                              \
        success(session, data ? data->token : 0, NULL);                                            \
    }                                                                                              \
    static void name##_success5(void *session, MQTTAsync_successData5 *data)                       \
    {                                                                                              \
        success(session, data ? data->token : 0, data ? &data->properties : NULL);                 \
    }                                                                                              \
    static void name##_failure(void *session, MQTTAsync_failureData *data)                         \
    {                                                                                              \
        failure(session, data->token, data->code, data->message);                                  \
    }                                                                                              \
    static void name##_failure5(void *session, MQTTAsync_failureData5 *data)                       \
    {                                                                                              \
        failure(session, data->token, data->code ? data->code : (int)data->reasonCode,             \
                data->message);                                                                    \
    }                                                                                              \
    static options_type name##_options(struct session *session, options_type options)              \
    {                                                                                              \
        options.context = session;                                                                 \
        options.onSuccess = session->terms.version_5 ? NULL : name##_success;                      \
        options.onFailure = session->terms.version_5 ? NULL : name##_failure;                      \
        options.onSuccess5 = session->terms.version_5 ? name##_success5 : NULL;                    \
        options.onFailure5 = session->terms.version_5 ? name##_failure5 : NULL;                    \
        return options;                                                                            \
    }

CALLBACKS(connect, MQTTAsync_connectOptions, on_connected, on_not_connected)
CALLBACKS(request, MQTTAsync_responseOptions, on_accepted, on_refused)

static const MQTTAsync_responseOptions no_options = MQTTAsync_responseOptions_initializer;

static void on_lost(void *context, char *cause)
{
    struct session *session = context;
    (void)cause;
    atomic_store(&session->socket, -1);
    tell(session, (struct session_news){
                      .event = SESSION_DOWN,
                      .text = xstrdup("the connection was lost (if that keeps happening, does "
                                      "another gateway have the same base_topic or client_id?)")});
}

/* After an MQTT 5 broker's DISCONNECT, Paho does not report the connection as lost. */
static void on_dismissed(void *context, MQTTProperties *properties, enum MQTTReasonCodes code)
{
    struct session *session = context;
    (void)properties;
    atomic_store(&session->socket, -1);
    tell(session,
         (struct session_news){.event = SESSION_DOWN, .text = diagnosis_explain_dismissal(code)});
}

static int on_message(void *context, char *topic, int topic_length, MQTTAsync_message *message)
{
    struct session *session = context;
    size_t length = (size_t)message->payloadlen, kept = MIN(length, MQTT_KEPT_PAYLOAD);
    (void)topic_length;
    heard(session);
    /* Beyond any flood that we can answer, memory comes first. */
    if (queue_length(session->news) < MOST_UNREAD) {
        char *payload = xcalloc(kept + 1, 1);
        if (kept > 0)
            memcpy(payload, message->payload, kept);
        tell(session, (struct session_news){.event = SESSION_MESSAGE,
                                            .text = xstrdup(topic),
                                            .payload = payload,
                                            .length = length,
                                            .retained = message->retained});
    }
    MQTTAsync_freeMessage(&message);
    MQTTAsync_free(topic);
    return 1;
}

static bool check_files(const struct mqtt_config *config, struct error *error)
{
    const char *const keys[] = {"ca_file", "cert_file", "key_file"};
    const char *const paths[] = {config->ca_file, config->cert_file, config->key_file};
    for (size_t i = 0; i < COUNT_OF(paths); i++)
        if (paths[i] && access(paths[i], R_OK) < 0)
            return FAIL(error, "%s %s: %m", keys[i], paths[i]);
    return true;
}

static int start_connecting(struct session *session, const struct session_will *given,
                            const char *password)
{
    const struct mqtt_config *config = &session->config;
    MQTTAsync_connectOptions old = MQTTAsync_connectOptions_initializer;
    MQTTAsync_connectOptions new = MQTTAsync_connectOptions_initializer5;
    MQTTAsync_willOptions will = MQTTAsync_willOptions_initializer;
    MQTTAsync_SSLOptions tls = MQTTAsync_SSLOptions_initializer;

    /* Both initializers ask for a clean session, so the broker never saves a command for later. */
    old.MQTTVersion = MQTTVERSION_3_1_1;
    MQTTAsync_connectOptions options =
        connect_options(session, session->terms.version_5 ? new : old);
    options.keepAliveInterval = KEEPALIVE_SECONDS;
    options.connectTimeout = CONNECT_SECONDS;
    options.username = config->username;
    options.password = password;

    /* Under 3.1.1 only a will shows the broker's limits. One that deletes nothing does no harm. */
    AUTO_FREE char *unused = xasprintf("%s/%s/availability", config->base_topic, config->client_id);
    will.topicName = given ? given->topic : unused;
    will.payload.data = given ? given->payload.data : "";
    will.payload.len = given ? (int)given->payload.size : 0;
    will.retained = session->terms.retain && (!given || given->retained);
    will.qos = session->terms.qos_1;
    options.will = given || !session->terms.version_5 ? &will : NULL;

    /* ALPN names go with their length before them. */
    AUTO_FREE char *alpn =
        config->alpn ? xasprintf("%c%s", (int)strlen(config->alpn), config->alpn) : NULL;
    tls.protos = (const unsigned char *)alpn;
    tls.protos_len = alpn ? (unsigned)strlen(alpn) : 0;
    tls.trustStore = config->ca_file;
    tls.keyStore = config->cert_file;
    tls.privateKey = config->key_file;
    tls.privateKeyPassword = ""; /* or OpenSSL would ask on the terminal */
    tls.enableServerCertAuth = 1;
    tls.verify = 1; /* without it, any host name passes */
    tls.ssl_error_cb = diagnosis_take_tls_error;
    options.ssl = config->tls ? &tls : NULL;
    return MQTTAsync_connect(session->client, &options);
}

void session_setup(void)
{
    /* Paho stops its threads with its last client, which blocks for up to 2 s. This one stays. */
    static MQTTAsync idle;
    if (!idle)
        MQTTAsync_create(&idle, "mqtt://127.0.0.1", "idle", MQTTCLIENT_PERSISTENCE_NONE, NULL);

    /* Paho would send even a connection to localhost through these, and knows no no_proxy. */
    unsetenv("http_proxy");
    unsetenv("https_proxy");
}

struct session *session_start(const struct mqtt_config *config, const struct session_will *will,
                              struct session_terms terms, unsigned number, struct queue *news,
                              struct error *error)
{
    AUTO_FREE char *password = NULL;
    if (!check_files(config, error) || !mqtt_config_password(config, &password, error))
        return NULL;

    struct session *session = xcalloc(1, sizeof *session);
    *session = (struct session){
        .terms = terms, .number = number, .config = *config, .news = news, .socket = -1};
    MQTTAsync_createOptions options = MQTTAsync_createOptions_initializer;
    options.MQTTVersion = terms.version_5 ? MQTTVERSION_5 : MQTTVERSION_3_1_1;
    options.maxBufferedMessages = INT_MAX; /* our callers watch the backlog */
    int code = MQTTAsync_createWithOptions(&session->client, config->url, config->client_id,
                                           MQTTCLIENT_PERSISTENCE_NONE, NULL, &options);
    if (code == MQTTASYNC_SUCCESS)
        code = MQTTAsync_setCallbacks(session->client, session, on_lost, on_message, NULL);
    if (code == MQTTASYNC_SUCCESS)
        code = MQTTAsync_setDisconnected(session->client, session, on_dismissed);
    if (code == MQTTASYNC_SUCCESS)
        code = start_connecting(session, will, password);
    if (code == MQTTASYNC_SUCCESS)
        return session;
    error_format(error, "%s", MQTTAsync_strerror(code));
    session_destroy(session, true);
    return NULL;
}

bool session_is_connected(const struct session *session)
{
    return MQTTAsync_isConnected(session->client);
}

void session_destroy(struct session *session, bool polite)
{
    if (!session)
        return;
    /* Paho sends DISCONNECT if it can. */
    if (!polite && session_is_connected(session))
        shutdown(find_socket(session), SHUT_WR);
    if (session->client)
        MQTTAsync_destroy(&session->client);
    free(session);
}

bool session_subscribe(struct session *session, const char *filter, bool qos_1, int *id)
{
    MQTTAsync_responseOptions options = request_options(session, no_options);
    /* Otherwise a retained command that arrives live would not be marked as retained. */
    options.subscribeOptions.retainAsPublished = 1;
    int code = MQTTAsync_subscribe(session->client, filter, qos_1, &options);
    *id = options.token;
    return code == MQTTASYNC_SUCCESS;
}

bool session_publish(struct session *session, const char *topic, const char *payload, bool qos_1,
                     bool retain, int *id)
{
    struct bytes bytes = {(char *)payload, strlen(payload)};
    return session_publish_bytes(session, topic, bytes, qos_1, retain, id);
}

bool session_publish_bytes(struct session *session, const char *topic, struct bytes payload,
                           bool qos_1, bool retain, int *id)
{
    MQTTAsync_responseOptions options = qos_1 ? request_options(session, no_options) : no_options;
    int code = MQTTAsync_send(session->client, topic, (int)payload.size, payload.data, qos_1,
                              retain, &options);
    *id = qos_1 ? options.token : -1;
    return code == MQTTASYNC_SUCCESS;
}

/* The length of the rest takes a byte for every seven bits. */
size_t session_publish_size(const struct session_limits *limits, const char *topic, size_t length,
                            bool qos_1)
{
    size_t rest = 2 + strlen(topic) + (qos_1 ? 2 : 0) + (limits->version_5 ? 1 : 0) + length;
    size_t size = 2 + rest;
    while (rest >>= 7)
        size++;
    return size;
}

bool session_probe(struct session *session, const char *filter, int *id)
{
    MQTTAsync_responseOptions options = request_options(session, no_options);
    int code = MQTTAsync_unsubscribe(session->client, filter, &options);
    *id = options.token;
    return code == MQTTASYNC_SUCCESS;
}
