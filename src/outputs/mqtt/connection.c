#include "outputs/mqtt/connection.h"

#include "base/text.h"
#include "outputs/mqtt/addresses.h"
#include "outputs/mqtt/diagnosis.h"

#define LAST_RETRY (4 * SECOND)
#define STEADY_AFTER (5 * SECOND)

static struct connection *dialing;
static const struct connection *leading; /* one that is up, and does not yield */

void connection_init(struct connection *connection, const struct mqtt_config *config, bool yields)
{
    *connection = (struct connection){.config = config,
                                      .yields = yields,
                                      .retry_delay = CONNECTION_FIRST_RETRY,
                                      .up_at = LONG_AGO};
    queue_init(&connection->news);
    dialer_init(&connection->dialer, config->version);
    session_setup();
}

static void end_dialing(bool sent_connect)
{
    dialing->connects_sent += sent_connect;
    dialing = NULL;
    diagnosis_end();
}

static void end_session(struct connection *connection, bool polite)
{
    session_destroy(connection->session, polite);
    connection->session = NULL;
    connection->state = CONNECTION_DOWN;
    if (dialing == connection)
        end_dialing(diagnosis_saw_connect());
    if (leading == connection)
        leading = NULL;
}

void connection_finish(struct connection *connection, bool polite)
{
    end_session(connection, polite);
    for (struct session_news *news; (news = queue_pop(&connection->news));)
        session_news_destroy(news);
    queue_finish(&connection->news);
}

bool connection_config_equal(const struct mqtt_config *a, const struct mqtt_config *b)
{
    return text_equal(a->url, b->url) && text_equal(a->base_topic, b->base_topic) &&
           text_equal(a->client_id, b->client_id) && text_equal(a->username, b->username) &&
           text_equal(a->password, b->password) && text_equal(a->password_file, b->password_file) &&
           text_equal(a->ca_file, b->ca_file) && text_equal(a->cert_file, b->cert_file) &&
           text_equal(a->key_file, b->key_file) && text_equal(a->alpn, b->alpn) &&
           a->version == b->version;
}

usec_t connection_attempt_due(const struct connection *connection)
{
    bool may_dial = connection->state == CONNECTION_DOWN && !(connection->yields && dialing);
    return may_dial ? connection->retry_at : NEVER;
}

bool connection_attempt(struct connection *connection, const struct session_will *will, usec_t now,
                        struct error *error)
{
    const struct mqtt_config *config = connection->config;
    if (dialing)
        end_session(dialing, true);
    dialing = connection;
    connection->state = CONNECTION_DIALING;
    connection->attempt_at = now;

    /* All of Paho stands still during a lookup, and a command would wait for the name server. */
    bool has_guide = leading && text_equal(leading->config->url, config->url);
    AUTO_FREE char *known = has_guide ? session_peer(leading->session) : NULL;
    addresses_choose(config->broker.host, connection->dialer.terms.address, known);
    diagnosis_begin();
    connection->session = session_start(config, will, connection->dialer.terms,
                                        ++connection->number, &connection->news, error);
    return connection->session;
}

bool connection_is_about(const struct connection *connection, const struct session_news *news)
{
    return news->session == connection->number && connection->state != CONNECTION_DOWN;
}

bool connection_got_in(struct connection *connection, usec_t now)
{
    end_dialing(true);
    if (dialer_got_in(&connection->dialer)) {
        end_session(connection, true);
        connection->retry_at = now;
        return false;
    }
    connection->state = CONNECTION_UP;
    connection->up_at = now;
    if (!connection->yields)
        leading = connection;
    return true;
}

static void retry_later(struct connection *connection, usec_t from)
{
    connection->retry_at = from + connection->retry_delay;
    connection->retry_delay = MIN(connection->retry_delay * 3 / 2, LAST_RETRY);
}

const char *connection_failed(struct connection *connection, const char *why,
                              enum connect_failure failure, usec_t now)
{
    end_session(connection, true);
    connection->retry_at = now;
    if (dialer_failed(&connection->dialer, failure, why, addresses_count()))
        return NULL;
    retry_later(connection, connection->attempt_at);
    return connection->dialer.why.message;
}

void connection_end(struct connection *connection, bool polite, usec_t now)
{
    end_session(connection, polite);
    /* Terms that have only just been found need not be looked for again. */
    if (now - connection->up_at >= STEADY_AFTER) {
        dialer_start_round(&connection->dialer);
        connection->retry_delay = CONNECTION_FIRST_RETRY;
    }
    retry_later(connection, now);
}
