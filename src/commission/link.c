#include "commission/link.h"

#include <stdio.h>

#include "commission/ports.h"
#include "modbus/framing.h"
#include "modbus/rtu.h"

bool link_open(struct link *link, const struct line_config *config, bool trace)
{
    *link = (struct link){.config = *config, .line = line_create(config, trace), .trace = trace};
    if (line_open(link->line, &link->failure))
        return true;
    struct holder holder;
    if (config->transport == TRANSPORT_SERIAL && holder_find(config->port, &holder))
        error_format(&link->failure, "it is in use by %s (process %d), which holds it exclusively",
                     holder.name, holder.pid);
    return false;
}

void link_close(struct link *link)
{
    line_destroy(link->line);
    link->line = NULL;
}

bool link_is_up(const struct link *link)
{
    return line_is_open(link->line);
}

bool link_retune(struct link *link, struct line_config config)
{
    struct error ignored;
    if (!link_is_up(link))
        return false;
    bool done = line_retune(link->line, &config, &link->failure);
    if (done)
        link->config = config;
    else if (!line_retune(link->line, &link->config, &ignored))
        line_close(link->line);
    return done;
}

void link_set_timeout(struct link *link, usec_t timeout)
{
    struct line_config config = link->config;
    config.timeout = timeout;
    if (timeout != link->config.timeout)
        link_retune(link, config);
}

void link_set_echo(struct link *link, bool local_echo)
{
    struct line_config config = link->config;
    config.local_echo = local_echo;
    link_retune(link, config);
    /* The requests that showed the mistake may still be answered. */
    clock_sleep_until(clock_now() + config.timeout);
}

void link_read(struct link *link, const struct request *request, struct reply *reply)
{
    *reply = (struct reply){.outcome = OUTCOME_PORT};
    if (!link_is_up(link))
        return;
    size_t before = line_settle(link->line);
    if (link_is_up(link))
        line_exchange(link->line, request, reply);
    /* Without bias, even silence gives a byte or two. */
    link->strays += before > 0 || reply->stray >= SHORTEST_FRAME;
    link->replies += reply_is_answer(reply);
    link->replies_with_strays += reply_is_answer(reply) && before + reply->stray > 0;
    link->framing_is_proven |= reply_is_answer(reply) || reply->exception;
    if (!link_is_up(link))
        error_format(&link->failure, "%s", line_failure(link->line));
}

bool link_has_wrong_framing(struct link *link, const struct request *reads, size_t count)
{
    if (link->config.transport == TRANSPORT_SERIAL || link->framing_is_proven)
        return false;
    bool was_up = link_is_up(link);
    line_close(link->line);
    if (framing_other_answers(&link->config, reads, count, link->trace))
        return true;
    if (was_up)
        line_open(link->line, &link->failure);
    return false;
}

bool link_lacks_bias(const struct link *link)
{
    return link->replies_with_strays >= 3 && 4 * link->replies_with_strays >= link->replies;
}

static struct serial_format format_of(int baud, enum parity parity)
{
    return (struct serial_format){
        .baud = baud, .parity = parity, .stop_bits = parity == PARITY_NONE ? 2 : 1};
}

bool format_at(size_t index, struct serial_format *format)
{
    /* The rates of CHINT's breakers, and the factory settings of Schneider and of meters. */
    static const struct {
        int baud;
        enum parity parity;
    } likely[LIKELY_FORMATS] = {{9600, PARITY_NONE}, {19200, PARITY_NONE}, {19200, PARITY_EVEN},
                                {2400, PARITY_NONE}, {9600, PARITY_EVEN},  {38400, PARITY_NONE}};
    static const int rates[] = {9600, 19200, 38400, 4800, 2400, 14400, 57600, 115200};
    static const enum parity parities[] = {PARITY_NONE, PARITY_EVEN, PARITY_ODD};
    if (index < LIKELY_FORMATS) {
        *format = format_of(likely[index].baud, likely[index].parity);
        return true;
    }
    for (size_t i = 0, place = LIKELY_FORMATS; i < COUNT_OF(rates) * COUNT_OF(parities); i++) {
        bool is_likely = false;
        *format = format_of(rates[i % COUNT_OF(rates)], parities[i / COUNT_OF(rates)]);
        for (size_t j = 0; j < LIKELY_FORMATS; j++)
            is_likely |= likely[j].baud == format->baud && likely[j].parity == format->parity;
        if (!is_likely && place++ == index)
            return true;
    }
    return false;
}

struct decimal_text format_describe(const struct serial_format *format)
{
    static const char letters[] = {[PARITY_NONE] = 'N', [PARITY_ODD] = 'O', [PARITY_EVEN] = 'E'};
    struct decimal_text out;
    snprintf(out.text, sizeof out.text, "%d baud 8%c%d", format->baud, letters[format->parity],
             format->stop_bits);
    return out;
}
