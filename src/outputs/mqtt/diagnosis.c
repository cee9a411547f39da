#include "outputs/mqtt/diagnosis.h"

#include <MQTTAsync.h>
#include <stdio.h>
#include <string.h>

enum clue {
    CLUE_UNRESOLVED,
    CLUE_BAD_CA_FILE,
    CLUE_BAD_CERT_FILE,
    CLUE_BAD_KEY_FILE,
    CLUE_HANDSHAKE_BROKE,
    CLUE_NAME_DIFFERS,
    CLUE_ADDRESS_MATCHES,
    CLUE_WRITE_BROKE,
    CLUE_SOCKET_READY,
    CLUE_UPGRADING,
    CLUE_SENT_CONNECT,
    CLUE_COUNT
};

static const char *const traces[CLUE_COUNT] = {
    [CLUE_UNRESOLVED] = "getaddrinfo failed",
    [CLUE_BAD_CA_FILE] = "in SSL_CTX_load_verify_locations",
    [CLUE_BAD_CERT_FILE] = "in SSL_CTX_use_certificate_chain_file",
    [CLUE_BAD_KEY_FILE] = "in SSL_CTX_use_PrivateKey_file",
    [CLUE_HANDSHAKE_BROKE] = "in SSL_connect",
    [CLUE_NAME_DIFFERS] = "X509_check_ip_asc is", /* tried only when the name has not matched */
    [CLUE_ADDRESS_MATCHES] = "X509_check_ip_asc is 1",
    [CLUE_WRITE_BROKE] = "in SSL_write",
    [CLUE_SOCKET_READY] = "connect_state = ",
    [CLUE_UPGRADING] = "connect_state = 3",
    [CLUE_SENT_CONNECT] = "-> CONNECT",
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct clues {
    bool has[CLUE_COUNT];
    char tls_error[160];
} clues;

static void take_trace(enum MQTTASYNC_TRACE_LEVELS level, char *line)
{
    (void)level;
    pthread_mutex_lock(&lock);
    for (enum clue clue = 0; clue < CLUE_COUNT; clue++)
        clues.has[clue] = clues.has[clue] || strstr(line, traces[clue]);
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

bool diagnosis_saw_connect(void)
{
    pthread_mutex_lock(&lock);
    bool saw = clues.has[CLUE_SENT_CONNECT];
    pthread_mutex_unlock(&lock);
    return saw;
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

char *diagnosis_name_reason(int code)
{
    const char *name = MQTTReasonCode_toString(code);
    return xasprintf("%s, code 0x%02X", name ? name : "no known reason", (unsigned)code);
}

char *diagnosis_explain_dismissal(int code)
{
    AUTO_FREE char *reason = diagnosis_name_reason(code);
    return xasprintf("the broker ended the connection (%s)%s", reason,
                     code == MQTTREASONCODE_SESSION_TAKEN_OVER
                         ? ": another client has the same base_topic or client_id"
                         : "");
}

static char *explain_refusal(const struct mqtt_config *config, int code,
                             enum connect_failure *failure)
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
        *failure = CONNECT_VERSION_REFUSED;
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
        return xasprintf(
            "the broker refused the login as not authorized: check username and password%s%s",
            config->password_doubt ? ". The password " : "", config->password_doubt ?: "");
    default: {
        AUTO_FREE char *reason = diagnosis_name_reason(code);
        *failure = code == MQTTREASONCODE_RETAIN_NOT_SUPPORTED ? CONNECT_RETAIN_REFUSED
                   : code == MQTTREASONCODE_QOS_NOT_SUPPORTED  ? CONNECT_QOS_REFUSED
                                                               : CONNECT_FAILED;
        return xasprintf("the broker refused the connection (%s)", reason);
    }
    }
}

/* NULL if TLS is not to blame. */
static char *explain_tls(const struct mqtt_config *config, const struct clues *found)
{
    const char *reason = found->tls_error[0] ? found->tls_error : "the broker hung up";
    if (found->has[CLUE_BAD_CA_FILE])
        return xstrdup("TLS failed: ca_file must hold certificates in PEM form");
    if (found->has[CLUE_BAD_CERT_FILE])
        return xstrdup("TLS failed: cert_file must hold a certificate in PEM form");
    if (found->has[CLUE_BAD_KEY_FILE])
        return xstrdup("TLS failed: key_file must hold the key of cert_file, in PEM form and "
                       "without a passphrase");
    if (found->has[CLUE_NAME_DIFFERS] && !found->has[CLUE_ADDRESS_MATCHES])
        return xasprintf("TLS failed: the broker's certificate is not for the host name %s",
                         config->broker.host);
    if (!found->has[CLUE_HANDSHAKE_BROKE])
        return NULL;

    const char *advice = "check that the port speaks TLS";
    if (strstr(reason, "verify failed") && config->ca_file)
        advice = "the broker's certificate is not signed by ca_file, or is not valid at this date";
    else if (strstr(reason, "verify failed"))
        advice =
            "the broker's certificate is not trusted (set ca_file), or is not valid at this date";
    else if (strstr(reason, "alert"))
        advice = "the broker may want another client certificate: check cert_file and key_file";
    return xasprintf("TLS failed (%s): %s", reason, advice);
}

/* Under TLS 1.3, a client certificate is refused only after the handshake has seemed to succeed. */
static const char *explain_hang_up(const struct mqtt_config *config, const struct clues *found)
{
    bool upgrading = found->has[CLUE_UPGRADING] && !found->has[CLUE_SENT_CONNECT];
    if (upgrading && config->tls)
        return "the WebSocket was refused: the broker may want a client certificate that it trusts "
               "(cert_file and key_file), or another port or path in the url";
    if (upgrading)
        return "the WebSocket was refused: check the url's scheme, port and path";
    if (!found->has[CLUE_SENT_CONNECT] && !found->has[CLUE_WRITE_BROKE])
        return "the connection was refused or broken: check that the broker runs, and the url's "
               "host, port and scheme";
    if (config->tls)
        return "the broker hung up after the TLS handshake: it probably wants a client "
               "certificate that it trusts, so check cert_file and key_file";
    return "the broker hung up without an answer: check that this port speaks plain MQTT, not TLS "
           "or WebSockets";
}

void diagnosis_explain(const struct mqtt_config *config, int code, const char *message,
                       struct session_news *news)
{
    pthread_mutex_lock(&lock);
    struct clues found = clues;
    pthread_mutex_unlock(&lock);

    if (code > 0 && message && strstr(message, "CONNACK")) {
        news->text = explain_refusal(config, code, &news->failure);
    } else if (found.has[CLUE_UNRESOLVED]) {
        news->text = xasprintf("the host name %s cannot be resolved", config->broker.host);
    } else if (message && strstr(message, "timeout")) {
        news->text = xstrdup(
            "no answer in time: check the host, the port, the url's scheme and any firewall");
        news->failure = CONNECT_UNREACHABLE;
    } else if (message && !strcmp(message, "socket error") && !found.has[CLUE_SOCKET_READY]) {
        news->text = xstrdup(explain_hang_up(config, &found));
        news->failure = CONNECT_CUT_SHORT;
    } else {
        char *about_tls = explain_tls(config, &found);
        news->text = about_tls ? about_tls : xstrdup(explain_hang_up(config, &found));
        bool reached = about_tls || found.has[CLUE_UPGRADING] || found.has[CLUE_WRITE_BROKE];
        news->failure = found.has[CLUE_SENT_CONNECT] ? CONNECT_HUNG_UP
                        : reached                    ? CONNECT_FAILED
                                                     : CONNECT_UNREACHABLE;
    }
}
