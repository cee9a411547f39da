#include "mqtt/diagnosis.h"

#include <MQTTAsync.h>
#include <stdio.h>
#include <string.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct clues {
    bool sent_connect, wrong_name, unresolved;
    char tls_error[160];
} clues;

static void take_trace(enum MQTTASYNC_TRACE_LEVELS level, char *line)
{
    (void)level;
    pthread_mutex_lock(&lock);
    clues.sent_connect = clues.sent_connect || strstr(line, "-> CONNECT");
    clues.unresolved = clues.unresolved || strstr(line, "getaddrinfo failed");
    /* The address is tried only when the name has not matched. */
    clues.wrong_name = clues.wrong_name || (strstr(line, "X509_check_ip_asc is") &&
                                            !strstr(line, "X509_check_ip_asc is 1"));
    pthread_mutex_unlock(&lock);
}

void diagnosis_begin(void)
{
    static bool installed;
    pthread_mutex_lock(&lock);
    clues = (struct clues){0};
    pthread_mutex_unlock(&lock);
    if (!installed)
        MQTTAsync_setTraceCallback(take_trace);
    installed = true;
    MQTTAsync_setTraceLevel(MQTTASYNC_TRACE_MINIMUM);
}

void diagnosis_end(void)
{
    MQTTAsync_setTraceLevel(MQTTASYNC_TRACE_FATAL);
}

int diagnosis_take_tls_error(const char *text, size_t length, void *unused)
{
    /* OpenSSL writes thread:error:code:library:function:reason:file:line. */
    enum {
        REASON_FIELD = 5
    };
    AUTO_FREE char *copy = xstrndup(text, length);
    char *rest = copy, *field = NULL;
    (void)unused;
    for (int i = 0; i <= REASON_FIELD && rest; i++)
        field = strsep(&rest, ":");
    pthread_mutex_lock(&lock);
    if (field && !clues.tls_error[0])
        snprintf(clues.tls_error, sizeof clues.tls_error, "%s", field);
    pthread_mutex_unlock(&lock);
    return 1;
}

static char *explain_refusal(int code, enum rebuff *rebuff)
{
    enum {
        OLD_BAD_VERSION = 1,
        OLD_BAD_ID,
        OLD_UNAVAILABLE,
        OLD_BAD_PASSWORD,
        OLD_NOT_AUTHORIZED
    };
    switch (code) {
    case OLD_BAD_VERSION:
    case MQTTREASONCODE_UNSUPPORTED_PROTOCOL_VERSION:
        *rebuff = REBUFF_VERSION;
        return xstrdup("the broker does not speak this MQTT version: check version");
    case OLD_BAD_ID:
    case MQTTREASONCODE_CLIENT_IDENTIFIER_NOT_VALID:
        return xstrdup("the broker refused the client id: check client_id");
    case OLD_UNAVAILABLE:
        return xstrdup("the broker says that it is unavailable");
    case OLD_BAD_PASSWORD:
    case OLD_NOT_AUTHORIZED:
    case MQTTREASONCODE_BAD_USER_NAME_OR_PASSWORD:
    case MQTTREASONCODE_NOT_AUTHORIZED:
        return xstrdup(
            "the broker refused the login as not authorized: check username and password");
    default: {
        const char *name = MQTTReasonCode_toString(code);
        return xasprintf("the broker refused the connection: %s (code %d)",
                         name ? name : "no reason", code);
    }
    }
}

static char *explain_tls(const struct mqtt_config *config, const char *reason)
{
    const char *advice = "check that the port speaks TLS, and ca_file, cert_file and key_file";
    if (strstr(reason, "verify failed"))
        advice =
            config->ca_file
                ? "the broker's certificate is not signed by ca_file, or is not valid at this date"
                : "the broker's certificate is not trusted, or is not valid at this date: set "
                  "ca_file";
    else if (strstr(reason, "alert"))
        advice = "the broker may want another client certificate: check cert_file and key_file";
    return xasprintf("TLS failed (%s): %s", reason, advice);
}

void diagnosis_explain(const struct mqtt_config *config, int code, const char *message,
                       struct session_news *news)
{
    pthread_mutex_lock(&lock);
    struct clues found = clues;
    pthread_mutex_unlock(&lock);

    if (code > 0 && message && strstr(message, "CONNACK")) {
        news->text = explain_refusal(code, &news->rebuff);
    } else if (found.wrong_name) {
        news->text = xasprintf("TLS failed: the broker's certificate is not for the host name %s",
                               config->broker.host);
    } else if (found.tls_error[0]) {
        news->text = explain_tls(config, found.tls_error);
    } else if (found.unresolved) {
        news->text = xasprintf("the host name %s cannot be resolved", config->broker.host);
    } else if (message && strstr(message, "timeout")) {
        news->text = xstrdup(
            "no answer in time: check the host, the port, the url's scheme and any firewall");
    } else if (found.sent_connect) {
        news->rebuff = REBUFF_HUNG_UP;
        news->text = xstrdup(
            config->tls ? "the broker hung up after the TLS handshake: it probably wants a client "
                          "certificate that it trusts, so check cert_file and key_file"
                        : "the broker hung up without an answer: check that this port speaks "
                          "plain MQTT, not TLS or WebSockets");
    } else {
        news->text = xstrdup(
            "the connection was refused or broken: check that the broker runs, and the url's "
            "host, port and scheme");
    }
}
